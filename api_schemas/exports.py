"""How a result is to be written out."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dsm.errors import InputError

ExportFormat = Literal["bbf-vdsl", "bbf-fast", "rfc5650", "csv", "spectra-csv"]

_YANG = ("bbf-vdsl", "bbf-fast")
_FORMATS_OF_OPTION = {
    "encoding": _YANG,
    "datastore": _YANG,
    "padding": ("rfc5650",),
    "classmask": ("bbf-vdsl", "rfc5650"),
    "limitmask": ("bbf-vdsl", "rfc5650"),
    "profile": (*_YANG, "rfc5650"),
    "bind": _YANG,
    "port": _YANG,
    "kept_backoff_profile": ("bbf-vdsl",),
}
_LIMIT_BIT = "(o[135]b[1-4]|o[2468]b[12]|o[79]b[1-3])"


class ExportRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    format: ExportFormat = Field(
        description="YANG instance data, SNMP octet strings, or CSV of the breakpoints or of every tone."
    )
    encoding: Literal["json", "xml", "edit-config"] | None = Field(
        default=None, description="Of YANG data: json (the default), xml, or a whole NETCONF edit-config."
    )
    datastore: Literal["running", "candidate"] | None = Field(
        default=None, description="The target of an edit-config; running unless given."
    )
    padding: Literal["00", "ff", "none"] | None = Field(
        default=None,
        description="What fills an octet string up: 00 as in RFC 5650 (the default), or ff as Huawei has it.",
    )
    line: list[str] = Field(
        default=[], description="Only these lines. By default all managed ones, and all in spectra-csv."
    )
    profile: str | None = Field(
        default=None,
        description="The node's profile, such as vdsl2-17a. By default the line's, or the known one that "
        "holds its custom bands; for a problem file, the first of 17a, 35b, 30a, 106a and 212a that has its "
        "tones.",
    )
    classmask: str | None = Field(
        default=None,
        pattern="^class[1235689]$",
        description="Of the node's VDSL2 limit mask, such as class5; the profile's unless given.",
    )
    limitmask: str | None = Field(
        default=None,
        pattern=f"^{_LIMIT_BIT}( {_LIMIT_BIT})*$",
        description="Its bits' names, such as o5b1; the profile's unless given.",
    )
    bind: bool = Field(default=False, description="Also bind each line's profiles to the port of its name.")
    port: list[Annotated[str, Field(pattern=r"^.+=[^=\p{C}]+$")]] = Field(
        default=[], description="LINE=INTERFACE, for a port with another name than its line. Implies bind."
    )
    kept_backoff_profile: str | None = Field(
        default=None,
        pattern="^[ -~]{1,64}$",
        description="Your downstream back-off profile, to which a port that keeps its back-off is bound.",
    )

    @property
    def binds(self) -> bool:
        return self.bind or bool(self.port)

    @property
    def is_change(self) -> bool:
        """Whether the export is laid over what a node holds, and so must clear earlier plans."""
        return self.encoding == "edit-config" or self.format == "rfc5650"

    @model_validator(mode="after")
    def _check(self) -> Self:
        for option, formats in _FORMATS_OF_OPTION.items():
            if getattr(self, option) and self.format not in formats:
                raise InputError(option, f"applies to {' and '.join(formats)}, not to {self.format}")
        if self.datastore is not None and self.encoding != "edit-config":
            raise InputError("datastore", "applies to the edit-config encoding only")
        if self.kept_backoff_profile and not self.binds:
            raise InputError("kept_backoff_profile", "applies with bind or port only")
        return self


class StoredExportRequest(ExportRequest):
    replaces: list[str] = Field(
        default=[],
        max_length=20,
        description="The jobs whose plans the node holds. An edit-config then removes only their entries.",
    )
