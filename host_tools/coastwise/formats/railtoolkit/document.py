"""What both of railtoolkit's schemas share."""

import logging
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

from coastwise.errors import InputError
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems

Entry = dict[Any, Any]

DESCRIPTIVE_KEYS = ("id", "name", "description", "UUID")

log = logging.getLogger(__name__)


def check_schema(
    document: Entry, where: str, schema: str, versions: Sequence[str], problems: Problems
) -> None:
    address = f"https://railtoolkit.org/schema/{schema}.json"
    if not str(document.get("schema")).endswith(f"/{schema}.json"):
        problems.add(f"{where}: the schema is missing or not known. Add the line schema: {address}")
    if "schema_version" not in document:
        problems.add(f'{where}: the version is missing. Add the line schema_version: "{versions[0]}"')
    elif str(document["schema_version"]) not in versions:
        # Other versions give the same keys in other units, so nothing more can be believed.
        raise InputError(
            f"{where}: schema_version {checks.shown(document['schema_version'])} is not read. "
            f"Convert the file to {' or '.join(versions)}."
        )


def check_keys(entry: Entry, known: Collection[str], where: str, problems: Problems) -> None:
    """Refuse a key that looks misspelt. The schemas allow other keys, which get a note."""
    absent = [key for key in known if key not in entry]
    for key in entry:
        if key in known:
            continue
        if nearest := get_close_matches(str(key).lower(), absent, n=1, cutoff=0.7):
            problems.add(f'{where}: the key {checks.shown(key)} is not known. Did you mean "{nearest[0]}"?')
        else:
            log.warning("%s: the key %s is not read.", where, checks.shown(key))


def entries(document: Entry, key: str, where: str) -> list[Entry]:
    if key not in document:
        raise InputError(f"{where}: {key} is missing. Add it, as docs/reference/imports.md shows.")
    listed = document[key]
    if not isinstance(listed, list) or not listed or not all(isinstance(entry, dict) for entry in listed):
        raise InputError(f'{where}: {key} must be a list of one or more entries. Begin each with "- ".')
    return listed


def first_entry(document: Entry, key: str, where: str) -> Entry:
    first, *others = entries(document, key, where)
    if others:
        log.warning(
            "%s: of its %d %s, the first is read: %s. To use another, move it to the top.",
            *(where, 1 + len(others), key, checks.shown(first.get("id", first.get("name")))),
        )
    return first


def name_of(entry: Entry, otherwise: str, where: str) -> str:
    given = entry.get("name") or entry.get("id") or otherwise
    return checks.name(str(given)[: checks.LONGEST_NAME], where)
