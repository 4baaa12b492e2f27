"""An object on the bus: its introspection, its properties and the checking of calls to it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hmi_bridge.connection import Connection, Incoming
from hmi_bridge.interface import BUS_ERROR, PROPERTIES, BusError, Members, declared
from hmi_bridge.values import Typed, conform

# Gets a method's name and arguments, or "Set" + a writable property's name and its new value.
Handler = Callable[[Incoming, str, list[Any]], None]


class Exported:
    def __init__(self, path: str, xml: str | None = None, handler: Handler | None = None) -> None:
        self.path = path
        self.children: set[str] = set()
        self._handler = handler
        self._own = declared(xml) if xml else {}
        self._interfaces = self._own | declared("standard.xml")
        self._values = {
            interface: {name: Typed(s, conform(s, None)) for name, s in members.properties.items()}
            for interface, members in self._interfaces.items()
        }

    def store(self, interface: str, values: Mapping[str, Any]) -> dict[str, Typed]:
        """Take conformed values, and return those that differ from before."""
        held = self._values[interface]
        changed = {
            name: Typed(held[name].signature, value)
            for name, value in values.items()
            if value != held[name].value
        }
        held.update(changed)
        return changed

    def announce(self, bus: Connection, interface: str, changed: dict[str, Typed]) -> None:
        if changed:
            bus.emit(self.path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, changed, [])

    def answer(self, call: Incoming) -> None:
        """Reply or pass the call to the handler. Raises BusError if it is a wrong one."""
        interface = call.interface or self._interface_with(call.member)
        expected = self._members(interface).methods.get(call.member)
        if expected is None:
            raise _error("UnknownMethod", f"{interface} has no method {call.member}")
        if call.signature != expected:
            given = f"({expected}), not ({call.signature})"
            raise _error("InvalidArgs", f"{call.member} takes arguments of type {given}")
        if interface in self._own and self._handler:
            self._handler(call, call.member, call.args)
        elif interface == PROPERTIES:
            self._answer_properties(call, *call.args)
        elif call.member == "Introspect":
            call.reply("s", self._introspection())
        elif call.member == "GetMachineId":
            call.reply("s", Path("/etc/machine-id").read_text().strip())
        else:  # Ping
            call.reply()

    def _answer_properties(
        self, call: Incoming, interface: str, name: str = "", value: Any = None
    ) -> None:
        interface = interface or next(reversed(self._own), PROPERTIES)
        members, values = self._members(interface), self._values[interface]
        if call.member == "GetAll":
            call.reply("a{sv}", values)
        elif name not in values:
            raise _error("UnknownProperty", f"{interface} has no property {name}")
        elif call.member == "Get":
            call.reply("v", values[name])
        elif name not in members.writable or not self._handler:
            raise _error("PropertyReadOnly", f"{name} cannot be set")
        elif type(value) is not type(values[name].value):
            raise _error("InvalidArgs", f"{name} is of type {values[name].signature}")
        else:
            self._handler(call, "Set" + name, [value])

    def _interface_with(self, method: str) -> str:
        found = (name for name, members in self._interfaces.items() if method in members.methods)
        return next(found, next(iter(self._interfaces)))

    def _members(self, interface: str) -> Members:
        if interface not in self._interfaces:
            raise _error("UnknownInterface", f"{self.path} has no interface {interface}")
        return self._interfaces[interface]

    def _introspection(self) -> str:
        node = ElementTree.Element("node")
        node.extend(members.element for members in self._interfaces.values())
        node.extend(ElementTree.Element("node", name=name) for name in sorted(self.children))
        return ElementTree.tostring(node, encoding="unicode")


class Tree:
    """Objects with the empty ones above them, so that tools can walk down from the root."""

    def __init__(self, *objects: Exported) -> None:
        self._objects = {each.path: each for each in objects}
        for each in objects:
            path = each.path
            while path != "/":
                parent, _, child = path.rpartition("/")
                path = parent or "/"
                self._objects.setdefault(path, Exported(path)).children.add(child)

    def answer(self, call: Incoming) -> None:
        try:
            if call.path not in self._objects:
                raise _error("UnknownObject", f"there is no object {call.path}")
            self._objects[call.path].answer(call)
        except BusError as error:
            call.fail(error)
        except Exception as error:  # one call must not cost everyone the connection
            call.fail(_error("Failed", str(error)))


def _error(name: str, text: str) -> BusError:
    return BusError(BUS_ERROR + name, text)
