"""Small 5G receivers."""

from cores import core_of
from samples import sample_design

from ibldpc.design.schedule import nr_graph


def receiver_design(decoder="lookup", most_z=3, **options):
    graphs = [nr_graph(bg, most_z) for bg in (1, 2)]
    return sample_design(graphs, decoder, **{"iterations": 4, "name": "nr", **options})


def small_receiver():
    return core_of(receiver_design(), input_format="rate-matched", interleave=1)


def with_few_rates(design):
    """Put base graph 2 first, with every fifth rate, and cut the other one short."""
    first, second = design.graphs
    few = second.model_copy(update={"name": "nr-bg2", "members": second.members[3::5]})
    cut = {"columns": 42, "layers": first.layers[:20], "members": first.members[:17], "order": ()}
    short = first.model_copy(update=cut | {"name": "nr-bg1", "decides_in_core": False})
    return design.model_copy(update={"graphs": (few, short)})
