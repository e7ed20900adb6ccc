// One square of colour for each pair of lines: the picture of crosstalk that stays readable with 100 lines.

/** The pair of `ids[row]` and `ids[column]` is drawn at height row + 1. `pairAt` may give nothing for it. */
export function matrix(ids, pairAt, colourOf, describe) {
  const range = [0.5, ids.length + 0.5];
  const edge = (axis, index) => Math.round(axis.toPx(index + 0.5));
  return {
    xRange: range,
    yRange: () => range,
    shaded: [],
    paint(context, x, y) {
      const gapPx = x.toPx(1) - x.toPx(0) > 12 ? 1 : 0;
      ids.forEach((rowId, row) =>
        ids.forEach((columnId, column) => {
          const pair = pairAt(rowId, columnId);
          if (!pair) return;
          const [left, top] = [edge(x, column), edge(y, row + 1)];
          context.fillStyle = colourOf(pair);
          context.fillRect(left, top, edge(x, column + 1) - left - gapPx, edge(y, row) - top - gapPx);
        }),
      );
    },
    probe(x, y, point) {
      const [rowId, columnId] = [y.fromPx(point.y), x.fromPx(point.x)].map((at) => ids[Math.round(at) - 1]);
      const pair = pairAt(rowId, columnId);
      return pair ? { rows: describe(pair, rowId), lineId: rowId } : null;
    },
  };
}
