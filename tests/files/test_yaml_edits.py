"""An edit of a list changes only the intended items, however the list is laid out and whatever its comments say."""

from random import Random

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.plugin_utils._files.yaml_edits import list_splices, outline, spliced

COMMENTS = ["# plain", "# old, temp", "# ends with a comma,", "# - a: [b]", "#" * 79, "# a # b # c"]


def edit(text, dropped=(), added=None):
    """Return the text after an edit of the list under its key `entries`."""
    entries = outline(text).value("entries")
    return spliced(text, list_splices(text, entries, dropped, added or {}))


@pytest.mark.parametrize("comment", COMMENTS)
def test_a_comment_after_the_last_item_of_a_flow_list_stays_whole(comment):
    assert edit(f"entries: [ann, bob  {comment}\n  ]\n", dropped={1}) == f"entries: [ann  {comment}\n  ]\n"


@pytest.mark.parametrize("before_the_items", ["&old", "!!seq", "&old !!seq", "\n  &old"])
def test_an_emptied_block_list_keeps_its_anchor_and_its_tag(before_the_items):
    edited = edit(f"entries: {before_the_items}  # none left\n  - ann\nafter: 1\n", dropped={0})
    assert edited == f"entries: {before_the_items} []  # none left\nafter: 1\n"


def random_line_end(random):
    """Return the end of a line, perhaps with a comment, and perhaps with further lines that hold no item."""
    text = random.choice(["", f"  {random.choice(COMMENTS)}"]) + "\n"
    while random.random() < 0.3:
        indentation = " " * random.randrange(6)
        text += random.choice(["", indentation + random.choice(COMMENTS)]) + "\n"
    return text


def random_block_list(random, names):
    """Return what follows a key's colon, for a list with a dash before each item."""
    indentation = random.choice(["", "  "])
    text = random.choice(["", " &anchor"]) + random_line_end(random)
    for name in names:
        after_the_dash = random.choice([" ", f"{random_line_end(random)}{indentation}  "])
        if random.random() < 0.5:
            item = f"{{name: {name}, type: user}}"
        else:
            item = f"name: {name}{random_line_end(random)}{indentation}  type: user"
        text += f"{indentation}-{after_the_dash}{item}{random_line_end(random)}"
    return text


def random_flow_list(random, names):
    """Return what follows a key's colon, for a list in brackets."""

    def gap():
        return random.choice(["", " ", f"{random_line_end(random)}  "])

    items = [f"{gap()}{{name: {name}, type: user}}{gap()}" for name in names]
    trailing_comma = random.choice(["", f",{gap()}"])
    anchor = random.choice(["", "&anchor "])
    return f" {anchor}[{','.join(items)}{trailing_comma}]{random_line_end(random)}"


@pytest.mark.parametrize("line_break", ["\n", "\r\n"], ids=["LF", "CRLF"])
@pytest.mark.parametrize("random_list", [random_block_list, random_flow_list])
def test_in_random_layouts_exactly_the_intended_items_go_and_come(random_list, line_break):
    for seed in range(200):
        random = Random(seed)
        names = [f"old{index}" for index in range(random.randint(1, 4))]
        text = f"entries:{random_list(random, names)}after: 1\n".replace("\n", line_break)
        dropped = set()
        added = {}
        expected_names = []
        for index, name in enumerate(names):
            if random.random() < 0.3:
                new_names = [f"new{index}_{number}" for number in range(random.randint(1, 2))]
                added[index] = [f"{{name: {new_name}, type: user}}" for new_name in new_names]
                expected_names += new_names
            if random.random() < 0.5:
                dropped.add(index)
            else:
                expected_names.append(name)

        expected_items = [{"name": name, "type": "user"} for name in expected_names]
        assert yaml.safe_load(edit(text, dropped, added)) == {"entries": expected_items, "after": 1}, (seed, text)
