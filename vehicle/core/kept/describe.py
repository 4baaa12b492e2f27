"""A message in the words of the events and of the list of recent alerts."""

from tuners.channels import is_fm
from tuners.common.ensemble import Service
from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.model import Message
from vehicle.core.events import Fields
from vehicle.core.planning.services import listing
from vehicle.core.planning.whereabouts import places
from vehicle.core.tuning_memory import Band

UNNAMED = "Emergency warning"  # an alert does not wait for its label


def describe(message: Message, band: Band) -> Fields:
    identity, stage = message.identity, message.identity.stage
    label = _service_label(message) or carrier_label(message, band)
    found: Fields = {"label": label} if label else {}
    found |= {"source": identity.source.value, "channel": message.channel}
    if identity.traits.on_dab:
        found["eid"] = f"{identity.carrier:04X}"
    if identity.traits.has_phases and stage:
        area = [str(code) for code in sorted(message.area.codes)]
        found |= {"stage": stage.name, "incident": identity.incident, "area": area}
        if stage is not Stage.Test:
            found |= {"level": int(stage.name[1]), "kind": stage.name[2:].lower()}
    text = {"text": message.latest.text} if identity.text_only else {}
    return {**found, **message.latest.details, **text}


def alert_label(message: Message) -> str:
    """While it is presented."""
    unnamed = f"{message.channel} MHz" if is_fm(message.channel or "") else UNNAMED
    return _service_label(message) or unnamed


def carrier_label(message: Message, band: Band) -> str | None:
    if not message.identity.traits.on_dab:
        return _service_label(message)
    logs = [copy.log for copy in message.copies] + [c.log for c in places(message, band)]
    ours = (e for log in logs if (e := log.ensemble) and e.eid == message.identity.carrier)
    return next((ensemble.label or ensemble.extended_label for ensemble in ours), None)


def service_id(message: Message, band: Band) -> str | None:
    return next((entry.id for entry in listing(band) if entry.key == message.sound), None)


def _service_label(message: Message) -> str | None:
    service: Service | None = None
    if (sound := message.sound) and (ensemble := sound[0].ensemble):
        service = ensemble.service_in(sound[1])
    return (service.label or service.extended_label) if service else None
