"""The base of every group of settings. Each group is defined beside the stage that reads it."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen and validated. A field's docstring is its help text."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
