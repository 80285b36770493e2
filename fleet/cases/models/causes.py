from django.db import models


class Cause(models.TextChoices):
    """The categories of failure cause in ISO 14224, with its subdivisions."""

    DESIGN = "design", "Design"
    CAPACITY = "improper_capacity", "Design: improper capacity"
    MATERIAL = "improper_material", "Design: improper material"
    MAKING = "fabrication_or_installation", "Fabrication or installation"
    FABRICATION = "fabrication_error", "Fabrication or installation: fabrication error"
    INSTALLATION = "installation_error", "Fabrication or installation: installation error"
    USE = "operation_or_maintenance", "Operation or maintenance"
    OFF_DESIGN = "off_design_service", "Operation or maintenance: off-design service"
    OPERATING = "operating_error", "Operation or maintenance: operating error"
    MAINTENANCE = "maintenance_error", "Operation or maintenance: maintenance error"
    WEAR = "expected_wear", "Operation or maintenance: expected wear and tear"
    MANAGEMENT = "management", "Management"
    DOCUMENTATION = "documentation_error", "Management: documentation error"
    MANAGING = "management_error", "Management: management error"
    NOT_FOUND = "no_cause_found", "Miscellaneous: no cause found"
    COMMON = "common_cause", "Miscellaneous: common cause"
    COMBINED = "combined_causes", "Miscellaneous: combined causes"
    CASCADING = "cascading_failure", "Miscellaneous: failure of another unit"
    OTHER = "other", "Miscellaneous: other"
    UNKNOWN = "unknown", "Miscellaneous: unknown"
