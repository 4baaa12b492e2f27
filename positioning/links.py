"""The coordinates in a geo: URI or a link to a map. Nothing is fetched."""

import re
from collections.abc import Iterator
from urllib.parse import parse_qsl, unquote_plus, urlsplit

from positioning.errors import PositionError

MAX_LINK = 4096
_LINK = re.compile(r"geo:|https?://|([a-z0-9-]+\.)+[a-z]{2,}[/?#]", re.IGNORECASE)
_MAPS = r"(^|\.)(google(\.com?)?\.[a-z]{2,3}|(openstreetmap|osm)\.[a-z]{2,3}|maps\.apple\.com)$"
_SHORTENERS = r"(.*\.)?(goo\.gl|[gt]\.co|g\.page|share\.google|bit\.ly|tinyurl\.com)"
_NUMBER = r"(-?[0-9]+(?:\.[0-9]+)?)"
_MARKERS = ("q", "query", "marker", "coordinate", "destination", "daddr")
_CENTRES = ("ll", "center", "viewpoint")


def is_link(text: str) -> bool:
    return bool(_LINK.match(text))


def places_in(link: str) -> Iterator[str]:
    """Each text that may be its coordinates: markers first, then the centre of the map."""
    if len(link) > MAX_LINK:
        raise PositionError(f"a link has at most {MAX_LINK} characters")
    if link[:4].lower() == "geo:":
        return _geo(link[4:])
    try:
        parts = urlsplit(link if re.match("(?i)https?://", link) else f"//{link}")
    except ValueError:
        raise PositionError(f"{link!r} is not a link that can be read") from None
    host = parts.hostname or ""
    is_map = re.search(_MAPS, host)
    if re.fullmatch(_SHORTENERS, host) or (is_map and parts.path.startswith("/go/")):
        raise PositionError(
            f"{link!r} is a shortened link, and nothing is fetched:"
            " open it in a browser and copy the long address"
        )
    if not is_map:  # others may put the longitude first
        raise PositionError(f"links to {host} are not read: only Google, OpenStreetMap and Apple")
    if re.match(r"(/maps)?/(dir/.|directions)", parts.path):
        raise PositionError("the link is to a route: give a link to one place")
    return _map(unquote_plus(parts.path), _parameters(parts.query), parts.fragment)


def _parameters(query: str) -> dict[str, str]:
    return {name.lower(): value for name, value in parse_qsl(query.replace("&amp;", "&"))}


def _unlabelled(marker: str) -> str:
    """As in loc:52.5,13.4(Home) and Home@52.5,13.4."""
    return re.sub(r"^loc:|^.*@|(?<=[0-9])\s*\(.*", "", marker)


def _geo(uri: str) -> Iterator[str]:
    """RFC 5870, and the query that Android adds."""
    path, _, query = uri.partition("?")
    place, *parameters = unquote_plus(path).lstrip("/").split(";")
    if any(p.lower().startswith("crs=") and p.lower() != "crs=wgs84" for p in parameters):
        raise PositionError("the geo: URI is not in WGS 84")
    marker = _parameters(query).get("q")
    if marker:
        yield _unlabelled(marker)
    if marker and re.fullmatch(r"[0., ]*", place):  # geo:0,0?q= says that it has no position
        return
    with_height = re.fullmatch(rf"{_NUMBER},\s*{_NUMBER},\s*{_NUMBER}", place)
    yield f"{with_height[1]} {with_height[2]}" if with_height else place


def _map(path: str, parameters: dict[str, str], fragment: str) -> Iterator[str]:
    # Google's data field lists earlier searches too; the place that is shown comes last.
    for lat, lon in re.findall(rf"!3d{_NUMBER}!4d{_NUMBER}", path + parameters.get("data", ""))[
        -1:
    ]:
        yield f"{lat} {lon}"
    if "mlat" in parameters and "mlon" in parameters:
        yield f"{parameters['mlat']} {parameters['mlon']}"
    yield from (_unlabelled(parameters[name]) for name in _MARKERS if name in parameters)
    yield from re.findall(r"/(?:place|search)/([^/@]+)", path)

    for lat, lon in re.findall(rf"@{_NUMBER},{_NUMBER}", path):
        yield f"{lat} {lon}"
    for lat, lon in re.findall(rf"map=[0-9.]+/{_NUMBER}/{_NUMBER}", unquote_plus(fragment)):
        yield f"{lat} {lon}"
    if "lat" in parameters and "lon" in parameters:
        yield f"{parameters['lat']} {parameters['lon']}"
    yield from (parameters[name] for name in _CENTRES if name in parameters)
