"""Knows the formats that are not read, so that a refusal can name them."""

import codecs
import re
from pathlib import Path

from railsim.errors import InputError
from railsim.io.archives import Archive

_SAMPLE = 2**16
_CONVERT = "export the timetable as GTFS, or as a table with the columns train, station, arrival and departure"
_SAVE = "open it in a spreadsheet and save it as .xlsx or .csv"
_REPACK = "unpack it first"
_BY_CONTENT = (
    (rb"\AFileType=OuDia", "an OuDia diagram", _CONVERT),
    (rb"\A\s*(?=<).*?<(\w+:)?rail[mM][lL]\b", "a railML file", _CONVERT),
    (rb"\A\s*(?=<).*?<(\w+:)?PublicationDelivery\b", "a NeTEx file", _CONVERT),
    (rb"\A\s*(?=<).*?<(\w+:)?TransXChange\b", "a TransXChange file", _CONVERT),
    (rb"\A\s*(?=<).*?<(\w+:)?Workbook\b", "an Excel 2003 XML workbook", _SAVE),
    (rb"(?i)\A\s*(?=<).*?<(!doctype html|html|table)\b", "a web page", f"if it shows the timetable, {_SAVE}"),
    (rb"\A\s*<\?xml", "an XML file", _CONVERT),
    (rb"\AHDTPS\.|\AHD[^\n,;\t]{44,78}\r?\n(TI|TA|TD|AA|BS|ZZ)|^BS[NRD][A-Z\d ]\d{17}", "a CIF timetable", _CONVERT),
    (rb'\A\s*\{\s*"JsonTimetableV1"', "a CIF timetable in JSON", _CONVERT),
    (rb"\A\*\*\*Circuit\*\*\*", "an ETRC train graph", "open it in qETRC or pyETRC and save it as .pyetgr"),
    (rb"^\*Z \d{5,6} ", "a HAFAS timetable", _CONVERT),
    (rb"\A%PDF-", "a PDF document", _CONVERT),
    (rb"\A(\x89PNG|\xff\xd8\xff|GIF8[79]a)", "a picture", _CONVERT),
    (rb"\ASQLite format 3", "an SQLite database", _CONVERT),
    (rb"\A(PAR1\x15|MATLAB \d\.\d MAT-file|\x93NUMPY)", "a Parquet, MATLAB or NumPy file", _CONVERT),
    (rb"\A(\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY)", "a gzip, 7z, RAR, xz or bzip2 archive", _REPACK),
)
_BY_JSON_KEY = {"trainrunSections": "a Netzgrafik-Editor file", "train_schedules": "an OSRD timetable"}


def _refusal(path: Path, what: str, advice: str, verb: str = "is") -> InputError:
    return InputError.at(path, f"{verb} {what}, a format that is not read; {advice}")


def _format_of(data: bytes) -> tuple[str, str] | None:
    start = data[:_SAMPLE].removeprefix(codecs.BOM_UTF8)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "ignore").encode()
    found = (entry for entry in _BY_CONTENT if re.search(entry[0], start, re.DOTALL | re.MULTILINE))
    return next(((what, advice) for _, what, advice in found), None)


def refuse_unread_format(path: Path, data: bytes) -> None:
    """Looks at the bytes, since such a file may be in any encoding."""
    if found := _format_of(data):
        raise _refusal(path, *found)


def refuse_unread_json(path: Path, data: object) -> None:
    for key, what in _BY_JSON_KEY.items():
        if isinstance(data, dict) and key in data:
            raise _refusal(path, what, _CONVERT)


def refuse_unread_archive(archive: Archive) -> None:
    """For a zip archive that holds neither a workbook nor a feed."""
    if any(name.startswith(("word/", "ppt/")) for name in archive.names):
        raise _refusal(archive.path, "a Word or PowerPoint document", "copy its table into a spreadsheet")
    if any(re.search(r"(stop_times|trips|stops|routes)\.(txt|csv)$|^xl/", name.lower()) for name in archive.names):
        return
    for name in archive.names:
        for endings, what in (
            ("cif|mca", "a CIF timetable"),
            ("railml", "a railML file"),
            ("oud2?", "an OuDia diagram"),
        ):
            if re.search(rf"\.({endings})$", name.lower()):
                raise _refusal(archive.path, what, _CONVERT, "holds")
        if re.search(r"\.(xlsx?|csv|tsv|pyetgr)$", name.lower()):
            raise InputError.at(archive.path, f"is no GTFS feed; to import {name}, {_REPACK}")
    only_xml = archive.names and all(name.lower().endswith((".xml", "/")) for name in archive.names)
    if only_xml and not {"content.xml", "[Content_Types].xml"} & set(archive.names):
        raise _refusal(archive.path, "XML, such as railML or NeTEx", _CONVERT, "holds")
