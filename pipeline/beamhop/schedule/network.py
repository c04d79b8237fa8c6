"""A network to schedule: nodes, directed links and conflicts.

A value that cannot be used raises `InputError`, however the network is built.
"""

import difflib
import itertools
import reprlib
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from beamhop.errors import InputError

_DESCRIPTIVE_KEYS = frozenset({"height", "height_m"})
"""Keys that only look like a misspelling (of `weight`)."""


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a boolean is no number")
    return value


_Id = Annotated[str, Field(min_length=1)]
_Count = Annotated[int, Field(ge=1, le=10_000), BeforeValidator(_not_boolean)]
_Amount = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]


class _Item(BaseModel):
    """A field's description completes the sentence "It must be ..." of an error message."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            self._refuse_misspelt_keys(values)
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(self._explain(values, error)) from None

    @classmethod
    def _name(cls, values: Mapping[str, Any]) -> str:
        kind = cls.__name__.lower()
        if "id" not in cls.model_fields:
            return f"the {kind}"
        return f'{kind} "{values["id"]}"' if "id" in values else f"{kind} {reprlib.repr(values)}"

    @classmethod
    def _keys(cls) -> dict[str, str]:
        """The field's name for each key of the JSON form."""
        return {f.serialization_alias or name: name for name, f in cls.model_fields.items()}

    @classmethod
    def _refuse_misspelt_keys(cls, values: Mapping[str, Any]) -> None:
        """Other programs may add keys of their own, but none that resembles an absent one."""
        keys = cls._keys()
        absent = [key for key, name in keys.items() if key not in values and name not in values]
        for given in values:
            if given in keys or given in cls.model_fields or given in _DESCRIPTIVE_KEYS:
                continue
            word = given.lower()
            near = difflib.get_close_matches(word, absent, n=1, cutoff=0.7) or [
                key for key in absent if any(p in word for p in key.split("_") if len(p) > 5)
            ]
            if near:
                raise InputError(
                    f'{cls._name(values)} has the unknown key "{given}". Did you mean "{near[0]}"?'
                )

    @classmethod
    def _explain(cls, values: Mapping[str, Any], error: ValidationError) -> str:
        fault = error.errors()[0]
        if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
            return str(cause)
        key, *inside = fault["loc"]
        wanted = cls.model_fields[cls._keys().get(str(key), str(key))].description
        if key not in values:
            return f'{cls._name(values)} has no "{key}". Add it: {wanted}.'
        value = values[str(key)]
        if inside and isinstance(inside[0], int) and isinstance(value, list | tuple):
            found = f'entry {inside[0] + 1} of "{key}" is {reprlib.repr(value[inside[0]])}'
            return f'{cls._name(values)}: {found}. "{key}" must be {wanted}.'
        return f'{cls._name(values)}: "{key}" is {reprlib.repr(value)}. It must be {wanted}.'


class Node(_Item):
    """A gateway has fibre, a station needs backhaul, and a relay only forwards."""

    id: _Id = Field(description="a text that is not empty")
    role: Literal["gateway", "station", "relay"] = Field(description="gateway, station or relay")
    rf_chains: _Count = Field(default=1, description="a whole number from 1 to 10,000")
    weight: _Amount = Field(default=1.0, description="a finite number above 0")
    demand_mbit: _Amount = Field(default=0.0, description="a finite number, 0 or more")
    required_gbps: _Amount | None = Field(default=None, description="a finite number, 0 or more")
    can_relay: bool = Field(default=True, description="true or false")

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        if self.role == "station" and self.weight == 0:
            raise InputError(
                f'node "{self.id}": "weight" is 0. It must be above 0; '
                'give a node that needs no traffic the role "relay".'
            )
        return self


class Link(_Item):
    """One directed hop. A list of capacities gives each further stream's own."""

    id: _Id = Field(description="a text that is not empty")
    source: _Id = Field(
        validation_alias="from", serialization_alias="from", description="a node's id, as text"
    )
    target: _Id = Field(
        validation_alias="to", serialization_alias="to", description="a node's id, as text"
    )
    capacity_gbps: _Amount | Annotated[tuple[_Amount, ...], Field(min_length=1)] = Field(
        description="a finite number, 0 or more, or a list of such numbers, one a stream"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source == self.target:
            raise InputError(
                f'link "{self.id}" runs from node "{self.source}" to itself. '
                "Correct one end, or remove the link."
            )
        streams = self.capacity_gbps
        if isinstance(streams, tuple) and any(a < b for a, b in itertools.pairwise(streams)):
            raise InputError(
                f'link "{self.id}": "capacity_gbps" rises in {list(streams)}. '
                "List what each further stream adds, largest first."
            )
        return self

    @property
    def one_stream_gbps(self) -> float:
        """The capacity of the first and fastest stream."""
        capacity = self.capacity_gbps
        return capacity[0] if isinstance(capacity, tuple) else capacity


class Network(_Item):
    """What both kinds of schedule are made for. `docs/rate-schedules.md` gives the JSON form."""

    duplex: Literal["half", "full"] = Field(default="half", description="half or full")
    nodes: tuple[Node, ...] = Field(description="a list of objects, each with an id and a role")
    links: tuple[Link, ...] = Field(
        description="a list of objects, each with id, from, to and capacity_gbps"
    )
    conflicts: tuple[tuple[str, str], ...] = Field(
        default=(), description="a list of pairs of link ids"
    )
    slot_ms: Annotated[_Amount, Field(gt=0)] | None = Field(
        default=None, description="a finite number above 0"
    )
    activation_share: Annotated[_Amount, Field(lt=1)] | None = Field(
        default=None, description="a number from 0 up to, but not including, 1"
    )

    @field_validator("nodes", "links")
    @classmethod
    def _check_ids(cls, items: tuple[Node | Link, ...]) -> tuple[Node | Link, ...]:
        counts = Counter(item.id for item in items)
        for item in items:
            if counts[item.id] > 1:
                name = item._name({"id": item.id})
                raise InputError(f"{name} is a duplicate. Give each its own id.")
        return items

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if not any(node.role == "gateway" for node in self.nodes):
            raise InputError('the network has no gateway. Give a node the role "gateway".')
        nodes = {node.id for node in self.nodes}
        for link in self.links:
            for end in (link.source, link.target):
                if end not in nodes:
                    raise InputError(
                        f'link "{link.id}" names the unknown node "{end}". '
                        'Correct the id, or add it to "nodes".'
                    )
        links = {link.id for link in self.links}
        for number, pair in enumerate(self.conflicts, start=1):
            for member in pair:
                if member not in links:
                    raise InputError(
                        f'conflict {number} names the unknown link "{member}". '
                        'Correct the id, or add it to "links".'
                    )
            if pair[0] == pair[1]:
                raise InputError(
                    f'conflict {number} sets link "{pair[0]}" against itself. Name two links.'
                )
        return self

    @classmethod
    def from_dict(cls, form: Mapping[str, Any]) -> Self:
        """The network that a JSON form describes."""
        links = form.get("links")
        if form.get("interference") or (
            isinstance(links, list | tuple)
            and any(
                isinstance(link, Mapping) and "snr_db" in link and "capacity_gbps" not in link
                for link in links
            )
        ):
            raise InputError(
                'the network uses the SINR model ("snr_db", "interference"), which beamhop cannot '
                'schedule. Give each link a "capacity_gbps", and list "conflicts".'
            )
        return cls(**form)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. It leaves out what is at its default, but for duplex and conflicts."""
        form = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return {"duplex": self.duplex, **form, "conflicts": form.get("conflicts", [])}
