"""The summary for a pull request."""

import re

import pytest
from markdown_it import MarkdownIt
from support.hr import merge
from support.rig import group, user


def summary(rig, here, *entries, **settings):
    """Plan these entries for the project hr, and return the text of the summary."""
    assert rig.job("plan", projects=[{"name": "hr", "entries": list(entries)}], **settings)["msg"] is None
    return (here / "kylin-plan.md").read_text("utf-8")


def test_the_summary_opens_with_a_new_admin_and_then_the_other_gains_and_the_losses(hr, here):
    hr.add(*(f"analyst{number}" for number in range(37)), groups=["eu_analysts"])
    hr.give("group", "eu_analysts", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "carl")
    text = summary(hr, here, group("eu_analysts", "ADMIN"), user("carl"))
    assert re.findall("^## (.*)", text, re.MULTILINE) == ["Gains", "Losses", "Changes", "Left as it is"]
    assert re.findall("^- (.*)", text, re.MULTILINE)[:4] == [
        "The group eu_analysts will be ADMIN of hr.",
        "37 members of eu_analysts will see HR.EMP.SALARY unmasked, in project hr.",
        "37 members of eu_analysts will have the permission ADMIN (was QUERY), in project hr.",
        "carl will lose all access, in project hr.",
    ]


@pytest.mark.parametrize(
    "name",
    [
        "<img src=x>",
        "[a](http:b)",
        "**bold** _x_",
        "a`b``c",
        "```",
        "@everyone #1",
        "a\n# b",
        "www.a.com",
        "&amp;",
        "1. a",
        "> q",
    ],
)
def test_a_name_stays_text(hr, here, name):
    hr.add(name)
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = markdown.parse(summary(hr, here, user(name, "QUERY")))
    contents = [token.content for token in tokens]
    gains = tokens[contents.index("Gains") : contents.index("Losses")]
    block_types = {token.type.removesuffix("_open").removesuffix("_close") for token in gains}
    assert block_types == {"inline", "heading", "bullet_list", "list_item", "paragraph"}

    parts = []
    for token in gains:
        if token.children:
            parts.extend(token.children)
    assert {part.type for part in parts} <= {"text", "code_inline"}
    shown_name = name if name.isprintable() else repr(name)
    assert shown_name in "".join(part.content for part in parts)
    # Outside of code, GitHub would make a mention or a link of these.
    outside_code = "".join(part.content for part in parts if part.type == "text")
    assert not re.search("[@#]|www", outside_code)
    assert [token.type for token in tokens].count("fence") == 1


def test_a_thousand_changes_fit_a_comment_and_say_what_is_left_out(hr, here):
    everyone = [f"üser_with_a_rather_long_name_{number}" for number in range(1000)]
    hr.add(*everyone)
    entries = []
    for name in everyone:
        table = {"name": "HR.EMP", "rows": [{"column": "REGION", "in": [name]}]}
        entries.append(user(name, "QUERY", tables=[table]))
    text = summary(hr, here, *entries)
    assert len(text.encode()) < 65_000
    assert "**1000 users will gain access, and 0 will lose some.** 1000 grants in 1 project." in text
    assert "more, which the plan file lists" in text and "more lines, which the plan file has" in text
