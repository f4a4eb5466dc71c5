"""Containers, labels and arguments, each read once into a plain view.

The readers are compiled, and take arrays and lists as they are. They call the helpers below to
unwrap any other container, and to put a refusal in words.
"""

from .. import _core
from .alignment import check_call, check_columns, check_indexes
from .candidates import check_length, check_shapes, refuse_offsets
from .columns import Coded
from .containers import unwrapper
from .factors import refuse_product, refuse_user, refuse_users
from .items import (
    as_sample_scores,
    check_item_count,
    left_out_items,
    refuse_score,
    scored_items,
    users_items,
    warn_of_worst_first,
)
from .label_values import sort_labels
from .labels import unwrap_labels
from .numbers import convert_numbers, refuse_probability
from .settings import Settings, check_seeds, serving_settings
from .subsets import as_exclusion, fit_exclusion, fit_shown
from .totals import convert_totals, refuse_total

_core.connect(
    settings=serving_settings,
    settings_fields=Settings._fields,
    unwrapper=unwrapper,
    coded=Coded,
    numbers=convert_numbers,
    unwrap_labels=unwrap_labels,
    sort_labels=sort_labels,
    totals=convert_totals,
    check_length=check_length,
    check_indexes=check_indexes,
    check_shapes=check_shapes,
    refuse_probability=refuse_probability,
    refuse_total=refuse_total,
    check_seeds=check_seeds,
    as_exclusion=as_exclusion,
    fit_exclusion=fit_exclusion,
    fit_shown=fit_shown,
    check_call=check_call,
    check_columns=check_columns,
    refuse_offsets=refuse_offsets,
    refuse_users=refuse_users,
    refuse_user=refuse_user,
    refuse_product=refuse_product,
    scored_items=scored_items,
    users_items=users_items,
    sample_scores=as_sample_scores,
    left_out_items=left_out_items,
    refuse_score=refuse_score,
    check_item_count=check_item_count,
    warn_of_worst_first=warn_of_worst_first,
)
