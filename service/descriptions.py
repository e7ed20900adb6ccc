"""Descriptions for the OpenAPI document that have no place in a model."""

from typing import Any

# These are dataclasses of the library, which knows no Pydantic.
_OF_FIELDS = {
    "MaskRules": {
        "max_breakpoints": "The most points in one mask.",
        "level_step_db": "Every level is a multiple of this.",
        "min_level_dbm_hz": "The lowest level of a point.",
        "max_level_dbm_hz": "The highest level of a point.",
        "max_slope_db_per_tone": "The steepest rise or fall between two points.",
        "headroom_db": "What exports add to the transmit PSD.",
        "required_tones": "Tones that must have a breakpoint.",
        "max_span_db": "From the lowest breakpoint to the highest; null for no such rule.",
        "limit_mask": "[tone, level] corners of a curve that a mask may not rise above.",
    },
    "NodeMaskRules": {
        "max_breakpoints": "The most points in one mask.",
        "lowest_dbm_hz": "The lowest level as the node holds it, so with the headroom.",
        "max_span_db": "From the lowest breakpoint to the highest.",
        "band_edges": "Whether each band's first and last tone must have a breakpoint.",
        "required_tones": "Other tones that must have one.",
    },
    "NodeMode": {
        "band_plan": "Such as 998ADE17, or the annex of ADSL.",
        "variant": "The profile of VDSL2 or G.fast, such as 17a.",
        "transmission_system": "The number in `xts58`; G.fast has none.",
        "classmask": "VDSL2's class of limit masks, such as class6.",
        "limitmask": "The bits of the limit masks in that class, such as o5b1.",
        "upstream_mask_number": "Which of the nine upstream masks of ADSL's Annexes J and M.",
    },
}
# These mean the same in every route.
_OF_PARAMETERS = {
    "batch_id": "The `id` that the batch was given on submission.",
    "binder_id": "The binder's id, which its owner chooses.",
    "direction": "Towards the customer, or from the customer.",
    "job_id": "The `id` that the job was given on submission.",
    "report_id": "The `id` that the report was given on upload.",
}


def add_descriptions(document: dict[str, Any]) -> None:
    for model, descriptions in _OF_FIELDS.items():
        for name, field in document["components"]["schemas"][model]["properties"].items():
            field["description"] = descriptions.get(name, "")
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", []):
                parameter.setdefault("description", _OF_PARAMETERS.get(parameter["name"], ""))
