from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps


class ScreensConfig(AppConfig):
    name = "fleet.admin"
    label = "fleet_admin"
    default = True


class FleetAdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "fleet.admin.site.admin_site.FleetSite"
