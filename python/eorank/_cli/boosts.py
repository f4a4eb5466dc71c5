"""`eorank boosts`."""

from argparse import Namespace
from typing import Any

from .._auditing.text import aligned, label_text, paragraphs, percent, points, to_json
from .._boosts.boosts import boosts_of
from .._boosts.checked_fit import checked_fit
from .._boosts.fitting import Fit
from .._errors import show
from .given import Given
from .labels import find_label
from .messages import print_result, progress
from .scored import in_our_words


def boosts(options: Namespace) -> None:
    if not options.output.lower().endswith(".json"):
        raise ValueError(f"-o is {options.output}, but must name a file that ends in .json")
    given = Given(options)
    sample, caps = given.sample(given.read_labels()[0]), _caps(options, given.groups.labels)
    sample.columns = [given.column(name).name for name in options.group]
    if given.scoring:
        sample.checksum = given.scoring.checksum
    attention = given.attention(options.k)
    progress(f"fitting on {sample.queries:,} queries")
    with in_our_words():
        fit, plain = checked_fit(
            sample, options.k, options.strength, attention, options.max_loss, caps
        )
    fitted = boosts_of(fit, sample, options.k, attention)
    rows = [
        {
            "group": label,
            "factor": fitted.factors[label],
            "plain_sort_share": plain.share[g],
            "pooled_share": fit.share[g],
            "pooled_stderr": fit.stderr[g],
            "places": fit.places[g],
        }
        for g, label in enumerate(sample.labels)
    ]
    fitted.save(options.output)
    found = {"plain_sort": plain.found, "boosts": fit.found}
    whole = {"groups": rows, "found": found, "loss": fit.loss, "strength": fit.strength}
    print_result(to_json(whole) if options.json else _summary(rows, fit, plain, options))


def _caps(options: Namespace, labels: list[Any]) -> dict[Any, float]:
    caps = {}
    for name, part in options.max_places or []:
        if (label := find_label(name, labels, options.exact_labels)) is None:
            raise ValueError(
                f"--max-places names {name!r}, which is not a group; the groups are "
                f"{show(list(map(label_text, labels))).strip('[]')}"
            )
        if label in caps:
            raise ValueError(f"--max-places names {name!r} twice")
        caps[label] = part
    return caps


def _summary(rows: list[dict[str, Any]], fit: Fit, plain: Fit, options: Namespace) -> str:
    table = [
        ["group", "factor", "share under a plain sort", "with boosts", "standard error", "places"]
    ]
    table += [
        [
            label_text(row["group"]),
            f"{row['factor']:.4g}",
            percent(row["plain_sort_share"]),
            percent(row["pooled_share"]),
            points(row["pooled_stderr"]),
            percent(row["places"]),
        ]
        for row in rows
    ]
    table.append(["all found", "", percent(plain.found), percent(fit.found), "", ""])
    change = (
        f"lose {percent(fit.loss)} of what"
        if fit.loss >= 0
        else f"find {percent(-fit.loss)} more than"
    )
    sentences = [
        f"At a strength of {fit.strength:.3g}, the lists {change} a plain sort finds."
        + " To set a budget, give --max-loss." * (options.max_loss is None and fit.loss > 0.05),
        f"A share is the part of a group's relevant candidates that the top {options.k:,} reach, "
        "summed over these "
        f"queries{', with each place counted by its attention' * bool(options.attention)}. Its "
        "standard error, in points, is about how far off it will be on fresh traffic. Places are "
        "the part of all lists that a group fills. Boosts promise nothing for one list, hold "
        "only for this -k, and must be fitted again when the traffic changes.",
    ]
    return (
        f"{aligned(table)}\n\n{paragraphs(sentences)}\nSaved. To rank by them, give: --boosts "
        f"{options.output} -k {options.k}"
    )
