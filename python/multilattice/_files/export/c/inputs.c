#include <math.h>

enum ml_kind { ml_linear, ml_log, ml_asinh, ml_periodic, ml_category };

struct ml_input {
  int num_labels;
  const double *codes; /* What x holds for each label, rising. */
};

/* Copies x, with the place of each label for its code. Returns 0 if x is no point. */
static int ml_read(const struct ml_input *inputs, int dim, const double *x, double *point) {
  for (int i = 0; i < dim; ++i) {
    const double *codes = inputs[i].codes;
    int nearest = 0;
    if (!isfinite(x[i])) return 0;
    point[i] = x[i];
    if (!codes) continue;
    for (int k = 1; k < inputs[i].num_labels; ++k) {
      if (fabs(x[i] - codes[k]) < fabs(x[i] - codes[nearest])) nearest = k;
    }
    const double size = fabs(codes[nearest]), gap = fabs(x[i] - codes[nearest]);
    if (gap > 0 && gap > 8 * (nextafter(size, HUGE_VAL) - size)) return 0;
    point[i] = nearest;
  }
  return 1;
}

static double ml_clip(double x, double low, double high) {
  return x < low ? low : x > high ? high : x;
}

static double ml_warp(enum ml_kind kind, double x) {
  return kind == ml_log ? log(x > 0 ? x : 0) : kind == ml_asinh ? asinh(x) : x;
}
