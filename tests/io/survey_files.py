"""Made-up answers, written as each tool would write them. Imports nothing from bayesrank."""

import csv
import io
import json
from dataclasses import dataclass

import numpy as np
import openpyxl

NAMES = [
    ["tea", "coffee", "juice", "milk", "water", "cola", "beer", "wine"],
    ["Salt, fine", "Oil - olive", "Rice [long]", "NA", "Wi-Fi", "Tea (hot)", "A/B", "7 Up"],
    ["200", "205", "210", "215", "220", "225", "230", "235"],
    [f"Course {number}" for number in range(1, 9)],
    ["Чай", "Кофе", "Сок", "Молоко", "Вода", "Квас", "Пиво", "Вино"],
    ["価格", "電池", "カメラ", "重さ", "画面", "音質", "色", "速さ"],
    ["iPhone", "eBay", "NASA", "Weight", "None", "3M", "O'Neill", 'The "Boss"'],
]
QUESTIONS = [
    "What matters most?",
    "Phones - rank these [1 = best]:",
    "Was zählt, was nicht?",
    "好み",
]
POSITIONS = ["Rank {}", "Rang {}", "{}. Wahl", "Choix n°{}", "第{}希望", "Sıra {}", "Valinta {}"]  # noqa: RUF001
RANKS = ["{}", "{}.", "{}位", "Platz {}", "{}º", "#{}"]


@dataclass
class Answers:
    items: list[str]
    question: str
    # For each judge, the chosen items, best first.
    orderings: list[list[str]]
    covariates: dict[str, list]
    rng: np.random.Generator

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def ranks(self, blank=""):
        return [[x.index(i) + 1 if i in x else blank for i in self.items] for x in self.orderings]

    def positions(self, blank=""):
        return [x + [blank] * (len(self.items) - len(x)) for x in self.orderings]

    def expected(self):
        """Each answer as the rank of each item, with those left out last."""
        return [
            {item: x.index(item) + 1 if item in x else len(x) + 1 for item in self.items}
            for x in self.orderings
            if x
        ]

    def beside_covariates(self, header, rows):
        names, split = list(self.covariates), len(self.covariates) // 2
        others = [names, *([self.covariates[x][i] for x in names] for i in range(len(rows)))]
        return [[*x[:split], *y, *x[split:]] for x, y in zip(others, [header, *rows], strict=True)]


def make_answers(seed, n_judges=12, names=None):
    rng = np.random.default_rng(seed)
    pool = names or NAMES[rng.integers(len(NAMES))]
    items = pool[: rng.integers(3, len(pool) + 1)]
    lengths = np.where(
        rng.random(n_judges) < 0.7, len(items), rng.integers(len(items), size=n_judges)
    )
    lengths[0] = len(items)
    orderings = [[items[i] for i in rng.permutation(len(items))[:length]] for length in lengths]
    covariates = {
        "Timestamp": [f"2026-03-01 10:{i % 60:02}:00" for i in range(n_judges)],
        "Your age": rng.integers(18, 80, n_judges).tolist(),
        "How sure are you?": rng.integers(1, 6, n_judges).tolist(),
        "Town": rng.choice(["Old Town", "New Town", "Harbour"], n_judges).tolist(),
        "Owns": rng.choice(["radio;car", "radio;bike;car", "bike", ""], n_judges).tolist(),
    }
    kept = [name for name in covariates if name == "Your age" or rng.random() < 0.6]
    question = QUESTIONS[rng.integers(len(QUESTIONS))]
    return Answers(items, question, orderings, {name: covariates[name] for name in kept}, rng)


def plain(answers):
    return answers.beside_covariates(answers.items, answers.ranks())


def qualtrics(answers):
    numbers = sorted(answers.rng.choice(np.arange(1, 20), len(answers.items), replace=False))
    codes = [f"Q3_{x}" for x in numbers] + [f"Q3_DO_{x}" for x in numbers] + ["Q3_20_TEXT"]
    texts = [f"{answers.question} - {x}" for x in answers.items]
    texts += [f"{answers.question} - Display Order - {x}" for x in answers.items]
    texts += [f"{answers.question} - Other - Text"]
    shown = [(answers.rng.permutation(len(numbers)) + 1).tolist() for _ in answers.orderings]
    ranks = answers.ranks(answers.pick(["", -99]))
    rows = answers.beside_covariates(
        texts, [[*x, *y, ""] for x, y in zip(ranks, shown, strict=True)]
    )
    code_of = dict(zip(texts, codes, strict=True))
    codes = [code_of.get(text, f"Q{column + 10}") for column, text in enumerate(rows[0])]
    ids = [json.dumps({"ImportId": code.replace("Q", "QID")}) for code in codes]
    return [codes, rows[0], *answers.pick([[ids], []]), *rows[1:]]


def surveymonkey(answers):
    header, *rows = answers.beside_covariates(answers.items, answers.ranks())
    upper = ["" if name in answers.items else name for name in header]
    upper[header.index(answers.items[0])] = answers.question
    response = answers.pick(["Response", "Antwort"])
    lower = [name if name in answers.items else response for name in header]
    return [
        ["Respondent ID", *upper],
        ["", *lower],
        *([114001 + i, *x] for i, x in enumerate(rows)),
    ]


def grid(answers):
    form = answers.pick(RANKS)
    rows = [[rank and form.format(rank) for rank in row] for row in answers.ranks()]
    return answers.beside_covariates([f"{answers.question} [{x}]" for x in answers.items], rows)


def by_position(answers):
    form = answers.pick(POSITIONS)
    header = [f"{answers.question} [{form.format(i + 1)}]" for i in range(len(answers.items))]
    return answers.beside_covariates(header, answers.positions())


def lists(answers):
    has_spaces = any(" " in item for item in answers.items)
    separator, end = answers.pick(
        [(";", ";"), (" > ", ""), (">", ""), *[(" ", "")] * (not has_spaces)]
    )
    cells = [[separator.join(x) + end * bool(x)] for x in answers.orderings]
    return answers.beside_covariates([answers.question], cells)


def long(answers):
    header = answers.pick([["respondent", "item", "rank"], ["Wer", "Was", "Platz"]])
    rows = [
        [f"r{judge}", item, place + 1, *(x[judge] for x in answers.covariates.values())]
        for judge, ordering in enumerate(answers.orderings)
        for place, item in enumerate(ordering)
    ]
    return [[*header, *answers.covariates], *rows]


def vote_record(answers):
    header = [f"rank{i + 1}" for i in range(len(answers.items))]
    return answers.beside_covariates(header, answers.positions("undervote"))


LAYOUTS = [plain, qualtrics, surveymonkey, grid, by_position, lists, long, vote_record]


def as_text(rows, delimiter=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(rows)
    return stream.getvalue()


def as_workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


def saved(rows, answers):
    """The bytes, in one of the ordinary ways to save a table."""
    padding = [""] * (len(rows[0]) - 1)
    titles = [[], [], [["Survey of March"]], [["Survey, March", *padding], ["", *padding]]]
    titles.append([["Report"], ["Exported", "2026-03-31"], []])
    rows = answers.pick(titles) + rows
    if answers.rng.random() < 0.2:
        rows = [*rows[:-1], [], rows[-1], ["", *padding]]
    if answers.rng.random() < 0.2:
        rows = [[f" {cell} " if cell != "" else cell for cell in row] for row in rows]
    if answers.rng.random() < 0.15:
        return as_workbook(Answers=rows)
    text = as_text(rows, answers.pick(",;\t"))
    return text.encode(answers.pick(["utf-8", "utf-8-sig", "utf-16"]))
