"""Each filled template is read back by an independent reader of its format."""

import configparser
import json
import random
import tomllib
from xml.etree import ElementTree

import pytest
import yaml

from tuner.errors import InputError
from tuner.targets.template import Template

READERS = {"json": json.loads, "toml": tomllib.loads, "yaml": yaml.safe_load}
TEMPLATES = {
    "json": '{"bare": {v}, "quoted": "<{v}>\\t", "list": [{v}, {n}], "inner": {"n": -{n}, "v": ${v}}}',
    "toml": "# {nothing}\nbare = {v} # {v}\nquoted = '''<{v}>\t'''\nlist = [{v}, {n}]\ninner = {n = -{n}, v = {v}}",
    "yaml": "# {nothing}\nbare: {v} # {v}\nquoted: |-\n  <{v}>\t\n\nlist: [{v}, {n}]\ninner:\n  n: -{n}\n  v: {v}\n",
}
AWKWARD = [
    'a", "x": "b',
    "it's",
    "\\",
    "a\nx = 1",
    "no",
    "1.0",
    "",
    " #x",
    "{n}",
    "]]>",
    "<&>",
    "é😀\x85\u2028",
    "\x7f",
]


def template_of(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return Template(folder / name, known={"v", "n"})


@pytest.mark.parametrize("kind", READERS)
def test_values_stay_values(tmp_path, kind):
    template = template_of(tmp_path, f"c.{kind}.in", TEMPLATES[kind])
    for value in [*AWKWARD, 3, 1e-5, -2.5e20, True]:
        text = str(value).lower() if value is True else str(value)
        read = READERS[kind](template.filled({"v": value, "n": 2}, []).decode())
        assert read == {"bare": value, "quoted": f"<{text}>\t", "list": [value, 2], "inner": {"n": -2, "v": value}}
        assert type(read["bare"]) is type(value)


@pytest.mark.parametrize("kind", READERS)
def test_an_inactive_parameter_leaves_with_its_key(tmp_path, kind):
    template = template_of(tmp_path, f"c.{kind}", TEMPLATES[kind])
    assert READERS[kind](template.filled({"n": 2}, []).decode()) == {"list": [2], "inner": {"n": -2}}
    without_n = READERS[kind](template.filled({"v": "a, b"}, []).decode())
    assert without_n == {"bare": "a, b", "quoted": "<a, b>\t", "list": ["a, b"], "inner": {"v": "a, b"}}


def test_yaml_items_stay_apart_and_a_path_is_quoted_whole(tmp_path):
    template = template_of(tmp_path, "c.yml", "- a: 1\n- b: {n}\n  c: {v}/out\n- {n}\n")
    assert yaml.safe_load(template.filled({"v": "x: y"}, [])) == [{"a": 1}, {"c": "x: y/out"}]


def test_xml(tmp_path):
    text = "<c a='{v}' n=\"{n}\"><!-- {no} --><t>{v}</t><d><![CDATA[{v}]]></d><p name='n' value='{n}'/></c>"
    template = template_of(tmp_path, "c.xml", text)
    for value in AWKWARD:
        root = ElementTree.fromstring(template.filled({"v": value}, []))
        assert root.attrib == {"a": value}
        assert [(child.tag, child.text or "") for child in root] == [("t", value), ("d", value)]


def test_plain_files_keep_their_encoding_and_take_no_line_break(tmp_path):
    text = "\ufeff[é]\r\n; {no}\r\nv = {v}\r\nn = {n}\r\nhome = ${HOME} {{v}}\r\n{params}\r\n"
    template = template_of(tmp_path, "c.ini", text, "utf-16-le")
    filled = template.filled({"v": "a b"}, ["x = 1", "y = 2"]).decode("utf-16")
    assert filled.count("\r\n") == filled.count("\n")
    reader = configparser.ConfigParser(interpolation=None)
    reader.read_string(filled)
    assert dict(reader["é"]) == {"v": "a b", "home": "${HOME} {v}", "x": "1", "y": "2"}
    with pytest.raises(InputError, match="line break"):
        template.check_values("v", ["a\nn = 9"])


@pytest.mark.parametrize("kind", READERS)
def test_damage_gives_a_template_or_an_input_error(tmp_path, kind):
    rng, refused = random.Random(1), 0
    for _ in range(60):
        text = list(TEMPLATES[kind])
        for _ in range(2):
            text[rng.randrange(len(text))] = rng.choice("\"'{}[]\\:#\n-$")
        try:
            template = template_of(tmp_path, f"c.{kind}", "".join(text))
        except InputError as error:
            assert f"c.{kind}" in str(error)
            refused += 1
        else:
            template.filled({"v": "x"}, [])
    assert 0 < refused < 60
