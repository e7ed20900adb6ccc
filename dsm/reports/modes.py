"""A line's transmission mode, from the many ways in which equipment spells it."""

import re
from dataclasses import dataclass
from typing import Self

from dsm.reports.report import DSL_TONE_SPACING_HZ, GFAST_TONE_SPACING_HZ, MOST_TONES, Standard

# In the order of G.997.1's profile bits.
VDSL2_PROFILES = ("8a", "8b", "8c", "8d", "12a", "12b", "17a", "30a", "35b")
_FAMILIES = {
    "G.fast": r"g.?fast|g.?970[01]",
    "VDSL2": r"vdsl|g.?993",
    "ADSL2+": r"adsl.?2.?(?:\+|p)|g.?992.?5",
    "ADSL2": r"adsl.?2|g.?992.?[34]|dmt.?bis",
    "ADSL": r"g.?992|g.?dmt|g.?lite|t1.?413",
    # Some equipment calls every generation so.
    "ADSLx": r"adsl",
}
_TONES = {"ADSL": 256, "ADSL2": 256, "ADSL2+": 512, "ADSLx": 512, "G.fast": 4096}
_PROFILE_TONES = {"8": 2048, "12": 2784, "17": 4096, "30": 4096, "35": 8192, "106": 2048, "212": 4096}
_PROFILE = re.compile(r"(?<![0-9])(8[a-d]|12[ab]|17a|30a|35b|106[abc]|212[ac])(?![a-z0-9])")
_ANNEX = re.compile(r"(?:annex.?|g992-[1-5]-a?)([a-cijlm])(?![a-z])")
# The first of G.997.1's transmission system (XTSE) bits for each mode, counted from 0; each has two.
_SYSTEM_BITS = {
    "ADSL": {2: "A", 4: "B"},
    "ADSL2": {18: "A", 20: "B", 28: "I", 30: "J", 34: "L", 36: "L", 38: "M"},
    "ADSL2+": {40: "A", 42: "B", 46: "I", 48: "J", 50: "M"},
}
_VDSL2_BITS = {56: "A", 57: "B", 58: "C"}


@dataclass(frozen=True)
class Mode:
    """What is known of it: a key of `_FAMILIES`, an annex's letter, and a profile such as `17a`."""

    family: str | None = None
    annex: str | None = None
    profile: str | None = None

    @classmethod
    def named_in(cls, text: object) -> Self:
        """From a text such as `ADSL2+ AnnexJ EU-60`, `G.993.2_Annex_B` or `Profile 17a`."""
        # BrcmPriv1 is Broadcom's name for 35b.
        words = str(text)[:200].lower().replace("brcmpriv1", "35b")
        family = next((name for name, pattern in _FAMILIES.items() if re.search(pattern, words)), None)
        annex, profile = _ANNEX.search(words), _PROFILE.search(words)
        if family and family.startswith("ADSL"):
            profile = None
        if profile and not family:
            family = "VDSL2" if profile[1] in VDSL2_PROFILES else "G.fast"
        return cls(family, annex[1].upper() if annex else None, profile[1] if profile else None)

    @classmethod
    def of_system_bits(cls, bits: set[int]) -> Self:
        """From the XTSE bits that are set. Several modes are a list of abilities, and name none."""
        modes = {cls("VDSL2", annex) for bit, annex in _VDSL2_BITS.items() if bit in bits}
        for family, annexes in _SYSTEM_BITS.items():
            modes |= {cls(family, annex) for bit, annex in annexes.items() if bits & {bit, bit + 1}}
        return modes.pop() if len(modes) == 1 else cls()

    @classmethod
    def of_standard(cls, standard: Standard) -> Self:
        return cls({"adsl2": "ADSLx", "vdsl2": "VDSL2", "gfast": "G.fast"}[standard])

    def completed_by(self, other: Self) -> Self:
        """This mode, with what only `other` knows. Equipment may keep the profile of an earlier mode."""
        if self.family and other.family and self.standard != other.standard:
            return self
        family = other.family if self.family in (None, "ADSLx") and other.family else self.family
        return type(self)(family, self.annex or other.annex, self.profile or other.profile)

    @property
    def name(self) -> str | None:
        family = None if self.family == "ADSLx" else self.family
        return f"{family} Annex {self.annex}" if family and self.annex else family

    @property
    def standard(self) -> Standard | None:
        if self.family is None:
            return None
        return "gfast" if self.family == "G.fast" else "vdsl2" if self.family == "VDSL2" else "adsl2"

    @property
    def tone_count(self) -> int:
        if self.profile:
            return _PROFILE_TONES[self.profile[:-1]]
        return _TONES.get(self.family or "", MOST_TONES)

    @property
    def tone_spacing_hz(self) -> float:
        if self.family == "G.fast":
            return GFAST_TONE_SPACING_HZ
        return DSL_TONE_SPACING_HZ * (2 if self.profile == "30a" else 1)
