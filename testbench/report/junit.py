"""Results as JUnit XML: a suite for each scenario, a case for each row of its table."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from testbench.judge.verdict import SOUND_ONLY
from testbench.report.result import Result
from vehicle.text import format_time, printable


def junit_xml(results: Sequence[Result], conditions: str) -> bytes:
    root = Element("testsuites", name=f"dabwarn-bench, {conditions}")
    for result in results:
        verdict = result.verdict
        name = _legal(verdict.scenario.name)
        cases = [("the run", verdict.general_faults)] + [
            (f"{format_time(period.expected.at)} {period.expected.label}", period.faults)
            for period in verdict.periods
        ]
        suite = SubElement(root, "testsuite", name=name, time=f"{result.seconds:.3f}")
        for case_name, faults in cases:
            case = SubElement(suite, "testcase", classname=name, name=_legal(case_name))
            if faults:
                failure = SubElement(case, "failure", message=_legal(faults[0]))
                failure.text = "\n".join(map(_legal, faults))
        if verdict.sound_only:
            case = SubElement(suite, "testcase", classname=name, name="the display")
            SubElement(case, "skipped", message=SOUND_ONLY)
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        element.set("failures", str(len(element.findall(".//failure"))))
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document


def _legal(text: str) -> str:
    return printable(text).replace("\ufffe", " ").replace("\uffff", " ")
