"""The role's block in Kylin's settings."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from ansible_collections.olap.kylin.plugins.module_utils._task.enforcer_settings import (
    block_in,
    own_settings,
    refuse_edited_block,
    refuse_own_mentions,
    settings_in_force,
    with_block,
    without_block,
)
from simulator.settings import (
    BUILT_IN,
    CHECK_QUERIES,
    CONVERTERS,
    END_SESSIONS,
    ENFORCE_ROWS,
    ENFORCING,
    LOCKED,
    ROW_FILTER,
    TRANSFORMERS,
)
from support.commands import TESTS

CHECKED = f"{CHECK_QUERIES},{ROW_FILTER}"  # Kylin's row filter, with our check just before it
SOURCES = "spring.main.sources"


def installed(text):
    """Return the text of a settings file after the role has put its block into it."""
    return with_block([text])[0]


@pytest.mark.parametrize("text", ["", "a=b", "a=b\n", "a=b\r\n\r\n", "a=b\\", "a=b\\\n", "# note \\\n\n\n"])
def test_the_block_gives_the_settings_that_were_tried_and_leaves_no_trace(text):
    assert ENFORCING.items() <= settings_in_force([installed(text)]).items()
    assert without_block(installed(text)) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{TRANSFORMERS} = a.A, \\\r\n   {ROW_FILTER} ,b.B", f"a.A,{CHECKED},b.B"),
        (f"{TRANSFORMERS}=x.X\n  {TRANSFORMERS}:a.A\n! {TRANSFORMERS}=y.Y", f"a.A,{CHECKED}"),
        (f"# note \\\n{TRANSFORMERS} a.A", f"a.A,{CHECKED}"),
        (f"{TRANSFORMERS}=\n{CONVERTERS}=", CHECKED),
        (f"{TRANSFORMERS}={CHECK_QUERIES},a.A,{ENFORCE_ROWS}", f"a.A,{CHECKED}"),
    ],
)
def test_the_other_transformers_are_kept_however_they_are_written(text, expected):
    assert settings_in_force([installed(text)])[TRANSFORMERS] == expected
    assert CONVERTERS not in block_in(installed(text))


def test_a_line_that_was_added_below_the_block_stays_a_line():
    assert without_block(installed("a=b") + "c=d\n") == "a=b\nc=d\n"


def test_the_keys_that_were_locked_stay_locked():
    settings = settings_in_force([installed(f"{LOCKED}=a.b,{TRANSFORMERS}")])
    assert settings[LOCKED].split(",")[:2] == ["a.b", TRANSFORMERS]


def reinstalled(text):
    """Return the text after another run of the role, which first refuses a block that someone has edited."""
    refuse_edited_block(text, "the file", own_settings([text]))
    return installed(text)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text[: text.index("# END")] + "db.password=Secret9\n",
        lambda text: text.replace("# BEGIN", "# BEGAN"),
        lambda text: text.replace("# END", "db.password=Secret9\n# END"),
        lambda text: text.replace(ROW_FILTER, f"{ROW_FILTER},org.example.Secret9"),
        lambda text: text.replace(END_SESSIONS, f"{END_SESSIONS},org.example.Secret9"),
    ],
    ids=["END is lost", "BEGIN is lost", "a line inside", "a transformer inside", "a source inside"],
)
def test_a_block_that_someone_has_edited_is_refused_and_not_quoted(edit):
    with pytest.raises(Refusal, match="role's block") as refusal:
        reinstalled(edit(installed("a=b\n")))
    assert "Secret9" not in str(refusal.value)


def test_the_block_follows_a_change_to_the_lines_above_it():
    text = installed(f"{TRANSFORMERS}=a.A,b.B\n").replace("=a.A,b.B\n", "=a.A\n", 1)
    assert settings_in_force([reinstalled(text)])[TRANSFORMERS] == f"a.A,{CHECKED}"


def test_lines_that_kylin_has_moved_below_the_block_change_nothing_unless_they_set_one_of_its_keys():
    moved = installed("a=b\n") + "kylin.storage.columnar.spark-conf.spark.gluten.enabled=false\n"
    assert reinstalled(moved) == moved
    assert settings_in_force([reinstalled(f"{moved}{TRANSFORMERS}=a.A\n")])[TRANSFORMERS] == f"a.A,{CHECKED}"


def test_converters_that_someone_has_pointed_at_our_classes_are_refused():
    with pytest.raises(Refusal, match=CONVERTERS):
        installed(f"{CONVERTERS}={BUILT_IN[CONVERTERS].replace(ROW_FILTER, ENFORCE_ROWS)}")


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ([""], END_SESSIONS),
        ([f"{SOURCES}="], END_SESSIONS),
        ([f"{SOURCES} = a.A , \\\r\n  b.B,"], f"a.A,b.B,{END_SESSIONS}"),
        ([f"{SOURCES}={END_SESSIONS},a.A"], f"{END_SESSIONS},a.A"),
        ([f"{SOURCES}=classpath\\:caf\\u00e9.xml"], f"classpath:caf\\u00e9.xml,{END_SESSIONS}"),
        ([f"{SOURCES}=a.A", "x=y"], f"a.A,{END_SESSIONS}"),
        ([f"{SOURCES}=a.A", f"{SOURCES}=b.B"], f"b.B,{END_SESSIONS}"),
        ([f"{SOURCES}[1]=b.B\n{SOURCES}[0]=a.A"], f"a.A,b.B,{END_SESSIONS}"),
        ([f"{SOURCES}=a.A", f"{SOURCES}[0]=b.B"], f"a.A,{END_SESSIONS}"),
    ],
)
def test_the_other_sources_are_kept_however_they_are_written(texts, expected):
    assert f"\n{SOURCES}={expected}\n" in with_block(texts)[-1].replace("\r", "")


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda text: [text.replace("=a.A,b.B\n", "=a.A,c.C\n")], f"a.A,c.C,{END_SESSIONS}"),
        (lambda text: [text.replace(f"{SOURCES}=a.A,b.B\n", "")], END_SESSIONS),
        (lambda text: [f"{text}{SOURCES}=c.C\n"], f"c.C,{END_SESSIONS}"),
        (lambda text: [text, f"{SOURCES}=c.C\n"], f"c.C,{END_SESSIONS}"),
    ],
    ids=["the line changes", "the line goes", "a line below the block", "a new override"],
)
def test_the_block_follows_a_later_change_to_the_other_sources(edit, expected):
    texts = edit(installed(f"{SOURCES}=a.A,b.B\n"))
    refuse_edited_block(texts[0], "the file", own_settings(texts))
    new_texts = with_block(texts)
    assert settings_in_force(new_texts)[SOURCES] == expected
    assert "".join(new_texts).count("# BEGIN") == 1
    assert with_block(new_texts) == new_texts


@pytest.mark.parametrize("key", [SOURCES, f"{SOURCES}[0]"])
def test_the_jar_may_not_go_while_a_line_of_the_user_names_the_session_filter(key):
    with pytest.raises(Refusal, match="Kylin wouldn't start"):
        refuse_own_mentions(own_settings([installed(f"{key}={END_SESSIONS}\n")]))


@pytest.mark.parametrize("release", ["1.2", "2.0", "2.1"])
@pytest.mark.parametrize("line_break", ["\n", "\r\n"])
def test_the_block_of_each_release_can_be_replaced_and_removed(release, line_break):
    text = (TESTS / f"fixtures/enforcer-{release}.properties").read_text().replace("\n", line_break)
    own_text = f"kylin.server.mode=all{line_break}"
    assert reinstalled(text) == installed(own_text)
    assert without_block(text) == own_text
