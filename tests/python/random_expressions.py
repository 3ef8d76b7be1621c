"""Random SQL over a random table. It keeps to what is defined alike in every format."""

import datetime

import pyarrow

TEXTS = ["a", "ab", "Ab", "b c", " pad ", "é", "Éa", "x/y/z", "a%b", "a_b", "it's", "a,b", "aaa"]


def table(random, rows):
    def column(value, kind=None):
        values = [None if random.random() < 0.15 else value() for _ in range(rows)]
        return pyarrow.array(values, kind)

    start = datetime.datetime(2024, 2, 27)
    return pyarrow.table(
        {
            "id": range(rows),
            "i": column(lambda: random.randint(-9, 9)),
            # It is nearly sorted, so that statistics rule out rows.
            "j": sorted(random.randint(0, 99) for _ in range(rows)),
            "x": column(lambda: random.randint(-40, 40) / 8),
            "s": column(lambda: random.choice(TEXTS)),
            "t": column(lambda: random.choice(TEXTS) + random.choice(TEXTS)),
            "b": column(lambda: random.random() < 0.5),
            "day": column(lambda: start.date() + datetime.timedelta(random.randint(0, 5))),
            "moment": column(lambda: start + datetime.timedelta(hours=random.randint(0, 99))),
            "list": column(lambda: [random.randint(0, 5) for _ in range(random.randint(0, 3))]),
            "point": column(lambda: {"n": random.choice([None, 1, 2]), "w": random.choice(TEXTS)}),
        }
    )


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


class Expressions:
    """In a form, {c} stands for a condition, {i} a whole number, {n} any number, {t} a text."""

    def __init__(self, random, is_nested):
        self.random = random
        self.leaves = {
            "c": [
                "b",
                "true",
                "false",
                "day >= DATE '2024-02-29'",
                "moment < '2024-02-28 12:00:00'",
            ],
            "i": ["i", "j", "I", "id", "0", "1", "2", "3", "(-2)", "7", "50"],
            "n": ["x", "i", "2.5e0", "0.125e0"],
            "t": ["s", "t", '"s"', *map(quoted, TEXTS[:5])],
        }
        if is_nested:
            self.leaves["i"] += ["list[1]", "list[3]", "point.n"]
            self.leaves["t"] += ["point.w"]
            self.leaves["c"] += ["list IS NULL", "point IS NOT NULL"]

    FORMS = {  # noqa: RUF012
        "c": [
            *(
                f"{{{kind}}} {sign} {{{kind}}}"
                for kind in "int"
                for sign in ["=", "<>", "<", "<=", ">", ">="]
            ),
            "({c}) AND ({c})",
            "({c}) OR ({c})",
            "NOT ({c})",
            "{c} AND {c} OR {c}",
            "NOT {c} AND {c}",
            "{i} IN (1, 2, {i})",
            "{i} NOT IN (0, 3, NULL)",
            "{t} IN ('a', 'ab', {t})",
            "j IN (5, 60)",
            "{n} BETWEEN {n} AND {n}",
            "{t} NOT BETWEEN 'a' AND {t}",
            "j BETWEEN 20 AND 30",
            "{n} IS NULL",
            "{t} IS NOT NULL",
            "({c}) IS NULL",
            "({c}) = ({c})",
            "{t} LIKE 'a%'",
            "{t} LIKE '_a%'",
            "{t} NOT LIKE '%b'",
            "{t} ILIKE '%A_%'",
            "{t} ILIKE 'é%'",
            "{t} LIKE '%!%%' ESCAPE '!'",
            "starts_with({t}, {t})",
            "contains({t}, {t})",
            "regexp_matches({t}, '^[a-c]+$')",
            "regexp_matches({t}, 'A.', 'i')",
            "{i} & 3 = {i} | 1",
            "{i} + {i} * {i} > {i} - {i} % 4",
            "CAST({i} AS BOOLEAN)",
        ],
        "i": [
            "({i} + {i})",
            "({i} - {i})",
            "({i} * {i})",
            "({i} % 3)",
            "({i} % -4)",
            "({i} & {i})",
            "({i} | {i})",
            "(- {i})",
            "abs({i})",
            "length({t})",
            "coalesce({i}, {i})",
            "least({i}, {i})",
            "greatest({i}, {i}, 0)",
            "CAST({n} + 0e0 AS BIGINT)",
            "TRY_CAST({t} AS INTEGER)",
            "TRY_CAST({i} * 9 AS TINYINT)::BIGINT",
            "CAST({c} AS INTEGER)",
            "round({i} * 5, -1)",
            "CASE WHEN {c} THEN {i} ELSE {i} END",
            "CASE {i} WHEN 1 THEN {i} WHEN {i} THEN 4 END",
        ],
        "n": [
            "{i}",
            "({n} + {n})",
            "({n} * {n})",
            "({i} / 4)",
            "({n} / 3)",
            "({n} % 2)",
            "abs({n})",
            "floor({n})",
            "round({n})",
            "round({n}, 1)",
            "coalesce({n}, 0)",
            "least({n}, {n}, 9)",
            "CAST({i} AS DOUBLE)",
        ],
        "t": [
            "({t} || {t})",
            "lower({t})",
            "upper({t})",
            "trim({t})",
            "trim({t}, 'a')",
            "substr({t}, 2)",
            "substr({t}, {i} % 5, {i} % 4)",
            "split_part({t}, '/', {i} % 3)",
            "split_part({t}, 'a', 2)",
            "regexp_extract({t}, '[a-z]+')",
            "regexp_extract({t}, '(.)(b)', 1)",
            "coalesce({t}, {t})",
            "least({t}, {t})",
            "greatest({t}, {t})",
            "CAST({i} AS VARCHAR)",
            "CASE WHEN {c} THEN {t} END",
        ],
    }

    def make(self, kind, depth):
        if depth == 0 or (kind != "c" and self.random.random() < 0.3):
            return self.random.choice(self.leaves[kind])
        first, *rest = self.random.choice(self.FORMS[kind]).split("{")
        return first + "".join(self.make(part[0], depth - 1) + part[2:] for part in rest)
