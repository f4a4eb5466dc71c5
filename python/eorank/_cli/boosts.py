"""`eorank boosts`."""

from argparse import Namespace

from .._auditing.text import aligned, label_text, paragraphs, percent, to_json
from .._boosts.boosts import fitted_by
from .._boosts.fitting import Fitter, best_of_groups
from .given import Given
from .messages import print_result, progress, tell


def boosts(options: Namespace) -> None:
    if not options.output.lower().endswith(".json"):
        raise ValueError(f"-o is {options.output}, but must name a file that ends in .json")
    given = Given(options)
    sample, names = given.sample(), [given.column(name).name for name in options.group]
    progress(f"fitting on {sample.queries:,} queries")
    fitter = Fitter(best_of_groups(sample, options.k), sample.labels)
    fitted = fitted_by(fitter, options.k, options.strength, names)
    for text in fitter.notes.values():
        tell(f"warning: {text}")
    before, after = fitter.under_plain_sort(), fitted.pooled_share or {}
    found = {"plain_sort": fitter.found(before), "boosts": fitter.found(after)}
    rows = [
        {"group": g, "factor": factor, "plain_sort_share": before[g], "pooled_share": after[g]}
        for g, factor in fitted.factors.items()
    ]
    fitted.save(options.output)
    if options.json:
        return print_result(to_json({"groups": rows, "found": found}))
    table = [["group", "factor", "share under a plain sort", "with boosts"]]
    table += [
        [label_text(g), f"{factor:.4g}", percent(before[g]), percent(after[g])]
        for g, factor in fitted.factors.items()
    ]
    table.append(["all found", "", *map(percent, found.values())])
    key = (
        f"A share is the part of a group's relevant candidates that the top {options.k:,} reach, "
        "summed over these queries. Boosts promise nothing for one list, hold only for this -k, "
        "and must be fitted again when the traffic changes."
    )
    print_result(
        f"{aligned(table)}\n\n{paragraphs([key])}\nSaved. To rank by them, give: --boosts "
        f"{options.output} -k {options.k}"
    )
