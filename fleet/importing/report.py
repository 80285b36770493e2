"""What an import did, or would have done."""

from dataclasses import dataclass, field

from analytics.wording import counted


@dataclass(frozen=True)
class Rejection:
    file: str
    line: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.cause}."


@dataclass(frozen=True)
class FileReport:
    """Each row of the file is in one of the four counts. An added row made a record, or added to one."""

    name: str
    added: int
    unchanged: int
    skipped: int
    rejected: int
    unused_columns: list[str]
    # What the file was read as, such as "an event log"; and each other heading, with how its column was read.
    layout: str
    columns: list[tuple[str, str]]

    @property
    def reading(self) -> str:
        uses = (
            use if use == heading.casefold().replace("_", " ") else f"{heading} as {use}"
            for heading, use in self.columns
        )
        return f"{self.name} is read as {self.layout}. Columns used: {'; '.join(uses)}."

    @property
    def not_used(self) -> str:
        return f" Columns not used: {', '.join(self.unused_columns)}." if self.unused_columns else ""

    def __str__(self) -> str:
        skipped = f"{self.skipped:,} skipped, " if self.skipped else ""
        rest = f"{self.unchanged:,} unchanged, {skipped}{self.rejected:,} rejected"
        return f"{self.name}: {counted(self.added, 'row')} added, {rest}.{self.not_used}"


@dataclass
class ImportReport:
    """`created` counts new records by kind. Nothing was stored unless `written`; `number` is then the import's id."""

    files: list[FileReport] = field(default_factory=list)
    created: dict[str, int] = field(default_factory=dict)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # How many failures, and removals for preventive work, the import adds.
    failures: int = 0
    planned_removals: int = 0
    # Sentences about what is valid but hard to believe. They stop nothing.
    questions: list[str] = field(default_factory=list)
    written: bool = False
    number: int | None = None
    # For each file, its rejected rows as CSV; empty if it has none.
    rejects: list[str] = field(default_factory=list)
