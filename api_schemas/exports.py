"""How a result is to be written out."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dsm.errors import InputError

ExportFormat = Literal["bbf-vdsl", "bbf-fast", "rfc5650", "csv", "spectra-csv"]

_YANG = ("bbf-vdsl", "bbf-fast")
_FORMATS_OF_OPTION = {
    "encoding": _YANG,
    "datastore": _YANG,
    "padding": ("rfc5650",),
    "classmask": ("bbf-vdsl",),
    "limitmask": ("bbf-vdsl",),
    "profile": (*_YANG, "rfc5650"),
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
        default=None, description="What fills an octet string up; 00 unless given."
    )
    line: list[str] = Field(default=[], description="Only these lines; all unless given.")
    profile: str | None = Field(
        default=None, description="The node's profile, such as vdsl2-17a; the result's unless given."
    )
    classmask: str | None = Field(default=None, pattern="^class[1235689]$", description="Such as class5.")
    limitmask: str | None = Field(
        default=None, pattern=f"^{_LIMIT_BIT}( {_LIMIT_BIT})*$", description="Bit names, such as o5b1."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for option, formats in _FORMATS_OF_OPTION.items():
            if getattr(self, option) is not None and self.format not in formats:
                raise InputError(option, f"applies to {' and '.join(formats)}, not to {self.format}")
        if self.datastore is not None and self.encoding != "edit-config":
            raise InputError("datastore", "applies to the edit-config encoding only")
        return self
