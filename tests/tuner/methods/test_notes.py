import json

from tests.support import BOWL, bowl
from tests.tuner.methods.driving import drive
from tuner.methods.notes import (
    ChangesNote,
    ChangeStep,
    FactorialNote,
    HeatNote,
    OptimumNote,
    Row,
    TaguchiNote,
    note_as_json,
    note_from_json,
)


def test_every_kind_of_note_comes_back_from_json_as_it_was():
    notes = drive(bowl, BOWL, method="calibra", runs=200).sliding().method.notes
    assert set(map(type, notes)) == {FactorialNote, TaguchiNote, OptimumNote, HeatNote}
    stored = json.loads(json.dumps(list(map(note_as_json, notes))))
    assert [note_from_json(0, each) for each in stored] == notes


def test_the_stored_form_stays_as_released():
    stored = {"phase": "run-off", "runs": 90, "rows": [{"params": {"x": 1}, "score": 2.5}], "cells": 6}
    note = note_from_json(2, stored)
    assert note == HeatNote(stage=2, runs=90, rows=[Row({"x": 1}, 2.5)], cells=6)
    assert note_as_json(note) == stored


def test_the_steps_of_a_pick_come_back_from_json():
    steps = [ChangeStep({"x": 1, "y": 0}, ["x"], 0.4), ChangeStep({"x": 1, "y": None}, ["x", "y"], 0.5)]
    note = ChangesNote(stage=1, runs=80, steps=steps)
    assert note_from_json(1, json.loads(json.dumps(note_as_json(note)))) == note
