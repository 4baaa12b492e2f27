"""Usage: credits.py SITE-PACKAGES FOLDER

Writes what is installed there as `libraries.txt`, with the licences' texts, and as a CycloneDX
bill of materials, `sbom.cdx.json`. It fails for a library that licences.toml does not know.
"""

import json
import re
import sys
import tomllib
from fnmatch import fnmatch
from importlib.metadata import Distribution, distributions
from pathlib import Path
from typing import Any

Component = dict[str, Any]

KNOWN = tomllib.loads(Path(__file__).with_name("licences.toml").read_text(encoding="utf-8"))


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def component(name: str, licence: str, **more: Any) -> Component:
    return {"type": "library", "name": name, "licenses": [{"expression": licence}], **more}


def library(name: str, installed: Distribution) -> Component:
    licence = KNOWN["libraries"].get(name)
    if not licence or installed.metadata.get("License-Expression", licence) != licence:
        sys.exit(f"packaging/licences.toml must give the licence of {name} {installed.version}")
    patterns, within = KNOWN["within"].get(name, {}), {}
    for file in installed.files or ():
        if ".so" in file.suffixes:
            matches = [patterns[pattern] for pattern in patterns if fnmatch(file.name, pattern)]
            if not matches and file.parent.suffix == ".libs":
                sys.exit(f"packaging/licences.toml must give the licence of {file}")
            for match in matches:
                within |= match
    purl = f"pkg:pypi/{name}@{installed.version}"
    parts = [component(*each) for each in sorted(within.items())]
    found = component(name, licence, version=installed.version, purl=purl, components=parts)
    found["bom-ref"] = purl
    if author := installed.metadata.get("Author") or installed.metadata.get("Author-email"):
        found["author"] = author
    return found


def data(name: str, licence: str, author: str) -> Component:
    return component(name, licence, author=author, components=[]) | {
        "type": "data",
        "bom-ref": name,
    }


def listing(libraries: list[Component]) -> str:
    lines = ["dabwarn holds these works of others. Their licences follow.", ""]
    for one in libraries:
        title = f"{one['name']} {one.get('version', '')}"
        lines.append(f"{title:28}{one['licenses'][0]['expression']}  {one.get('author', '')}")
        lines += [f"  {p['name']:26}{p['licenses'][0]['expression']}" for p in one["components"]]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def licence_texts(installed: Distribution) -> str:
    return "".join(
        f"\n\n==== {file} ====\n\n{file.read_binary().decode(errors='replace')}"
        for file in installed.files or ()
        if re.search(r"\.dist-info/.*(LICEN[CS]E|COPYING|NOTICE)", str(file), re.IGNORECASE)
    )


def main(site: str, folder: Path) -> None:
    installed = {canonical(one.name): one for one in distributions(path=[site])}
    ours = installed.pop("dabwarn")
    names = sorted(installed)
    libraries = [library(name, installed[name]) for name in names]
    libraries += [data(name, **facts) for name, facts in KNOWN["data"].items()]
    product = component("dabwarn", ours.metadata["License-Expression"], version=ours.version)
    bill = {
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": {"component": product | {"type": "application", "bom-ref": "dabwarn"}},
        "components": libraries,
        "dependencies": [{"ref": "dabwarn", "dependsOn": [one["bom-ref"] for one in libraries]}],
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sbom.cdx.json").write_text(json.dumps(bill, indent=1) + "\n", encoding="utf-8")
    texts = "".join(licence_texts(installed[name]) for name in names)
    (folder / "libraries.txt").write_text(listing(libraries) + texts, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
