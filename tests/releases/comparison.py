"""What a later version has lost of a release. Each function yields one line a loss, and allows additions."""

import math

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def lost_values(then, now, where):
    if isinstance(then, dict) and isinstance(now, dict):
        for place, old, new in (yield from _kept(then, now, where)):
            yield from lost_values(old, new, place)
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from lost_values(*pair, f"{where}[{index}]")
    elif then != now:
        yield f"{where}: was {then!r:.200}, is {now!r:.200}"


def lost_calls(then, now):
    """Of `interface.commands` or `interface.python`."""
    for where, old, new in (yield from _kept(then, now, "")):
        if "module" in old:
            yield from lost_values(old["module"], new.get("module"), f"{where} module")
        for key in "bases", "gives":
            yield from _gone(old.get(key, ()), new.get(key, ()), f"{where} {key}")
        if "NoneType" in set(new.get("gives", ())) - set(old.get("gives", ())):
            yield f"{where}: may be None"
        if ("inputs" in old) != ("inputs" in new) and "bases" not in new:
            yield f"{where}: is of another kind"
        elif "inputs" in old:
            order, inputs = old["inputs"]["positional"], new.get("inputs", {})
            if inputs.get("positional", [])[: len(order)] != order:
                yield f"{where}: no longer takes {order} in this order"
            yield from _Schemas({}, {}, is_input=True).lost(old["inputs"], inputs, where)


def lost_operations(then, now):
    """Of an OpenAPI document."""
    inputs, outputs = (_Schemas(then, now, is_input=is_input) for is_input in (True, False))
    for section, sent in ("paths", inputs), ("webhooks", outputs):
        for where, old, new in (yield from _kept(_operations(then, section), _operations(now, section), "")):
            yield from lost_values(old.get("operationId"), new.get("operationId"), f"{where} operationId")
            yield from inputs.lost(_parameters(old), _parameters(new), where)
            old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
            if new_body.get("required") and not old_body.get("required"):
                yield f"{where} body: is newly required"
            yield from sent.lost_content(old_body, new_body, f"{where} body")
            for place, *responses in (yield from _kept(old["responses"], new["responses"], where)):
                yield from _gone(*(response.get("headers", ()) for response in responses), place)
                yield from outputs.lost_content(*responses, place)


class _Schemas:
    """An input must take all that it took. An output must hold all that it held, in the same types."""

    def __init__(self, old_document, new_document, *, is_input):
        self._documents = old_document, new_document
        self._is_input = is_input

    def lost_content(self, old, new, where):
        for place, *media in (yield from _kept(old.get("content", {}), new.get("content", {}), where)):
            yield from self.lost(*(each.get("schema", {}) for each in media), place)

    def lost(self, old, new, where):
        if self._is_input and "default" in old:
            yield from lost_values(old["default"], new.get("default"), f"{where} default")
        old_forms, new_forms = map(_forms, (old, new), self._documents)
        for form in old_forms:
            if alike := [each for each in new_forms if self._stands_for(each, form)]:
                yield from min((list(self._lost_in_form(form, each, where)) for each in alike), key=len)
            elif self._is_input or form.get("type") != "null":
                yield f"{where}: is no longer {form.get('type', 'of any type')}"
        if not self._is_input:
            for form in new_forms:
                if not any(self._stands_for(form, each) for each in old_forms):
                    yield f"{where}: may be {form.get('type', 'of any type')}"

    def _stands_for(self, new, old):
        wide, narrow = (each.get("type") for each in ((new, old) if self._is_input else (old, new)))
        return wide in (None, narrow) or (wide, narrow) == ("number", "integer")

    def _lost_in_form(self, old, new, where):
        if "enum" in new:
            yield from _gone(
                old.get("enum", ["any other value"] if self._is_input else []), new["enum"], where
            )
        for place, *pair in (yield from _kept(old.get("properties", {}), new.get("properties", {}), where)):
            yield from self.lost(*pair, place)
        for key in "items", "additionalProperties", "propertyNames":
            if isinstance(old.get(key), dict):
                yield from self.lost(old[key], new.get(key) or {}, f"{where}[]")
        for index, pair in enumerate(
            zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False)
        ):
            yield from self.lost(*pair, f"{where}[{index}]")
        was_required, is_required = set(old.get("required", ())), set(new.get("required", ()))
        if self._is_input:
            yield from (f"{where} {name}: is newly required" for name in sorted(is_required - was_required))
            yield from (f"{where}: {key} is narrower" for key in _narrowed(old, new))
        else:
            optional = was_required & new.get("properties", {}).keys() - is_required
            yield from (f"{where} {name}: may be absent" for name in sorted(optional))


def _narrowed(old, new):
    yield from (key for key in _LOWER_BOUNDS if new.get(key, -math.inf) > old.get(key, -math.inf))
    yield from (key for key in _UPPER_BOUNDS if new.get(key, math.inf) < old.get(key, math.inf))
    yield from (
        key for key in ("pattern", "format", "multipleOf") if new.get(key) not in (None, old.get(key))
    )
    yield from (key for key in ("variable", "words", "repeats") if old.get(key) not in (None, new.get(key)))
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield "additionalProperties"


def _forms(schema, document):
    """The alternatives of a schema, with references followed."""
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in _forms(choice, document)]
    return [schema | {"enum": [schema["const"]]} if "const" in schema else schema]


def _operations(document, section):
    return {
        f"{method.upper()} {path}": operation
        for path, operations in document.get(section, {}).items()
        for method, operation in operations.items()
    }


def _parameters(operation):
    named = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    return {
        "properties": {name: each["schema"] for name, each in named.items()},
        "required": [name for name, each in named.items() if each.get("required")],
    }


def _gone(then, now, where):
    return (f"{where} {name}: is gone".strip() for name in then if name not in now)


def _kept(then, now, where):
    """Yields the keys that are gone, and returns the place and both values of each of the others."""
    yield from _gone(then, now, where)
    return [(f"{where} {name}".strip(), then[name], now[name]) for name in then if name in now]
