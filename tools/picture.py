"""Draw the README's picture: python tools/picture.py ca-GrQc.txt docs/images/hierarchy.png"""

import sys

from matplotlib.figure import Figure

import bigkecc
from bigkecc.report.api import charts_of, gather
from bigkecc.report.figures import draw


def main(edge_list: str, picture: str) -> None:
    charts = charts_of(gather(bigkecc.convert(edge_list), k=None, hierarchy=None, tree=False))
    figure = Figure((11, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(8, 5))
    draw(charts.get("summit", charts["icicle"]), left)
    draw(charts["contracted"], right)
    figure.savefig(picture, dpi=130)


if __name__ == "__main__":
    main(*sys.argv[1:])
