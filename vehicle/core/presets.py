"""The services that the user has stored under numbered buttons."""

from collections.abc import Mapping

from msgspec import Struct


class Preset(Struct, frozen=True):
    id: str
    label: str

    def find(self, labels: Mapping[str, str]) -> str | None:
        """Its service's present id, given the label of each id that is listed.

        The label goes first: an id changes when a second ensemble turns up with the same SId, and
        an FM station has another frequency in the next valley.
        """
        if labels.get(self.id) == self.label:
            return self.id
        same_label = (id_ for id_, label in labels.items() if label == self.label)
        return next(same_label, self.id if self.id in labels else None)
