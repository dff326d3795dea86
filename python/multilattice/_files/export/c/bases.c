static const double ml_pi = 3.14159265358979323846;

/* At a distance e past an end, at most `limit`, a polynomial is its value at the end plus the sum
   of weights[m] e^(m + 1). Without a tail, `limit` is negative. */
struct ml_tail {
  double limit;
  int powers;
  const double *weights;
};

/* The waves or Chebyshev polynomials of one variable, for some rising `degrees`. */
struct ml_basis {
  enum ml_kind kind;
  int input, count;
  const int *degrees;
  double origin, scale, start, span;
  double low, high, slack; /* Within `slack` beyond its range, x counts as the end. */
  struct ml_tail tails[2];
};

static double ml_coordinate(const struct ml_basis *b, double x) {
  if (x >= b->low - b->slack && x <= b->high + b->slack) x = ml_clip(x, b->low, b->high);
  x = (x - b->origin) / b->scale;
  if (b->kind == ml_periodic) return x - round(x);
  if (b->kind == ml_category) return -cos(ml_pi * x);
  return ml_clip((ml_warp(b->kind, x) - b->start) / b->span * 2 - 1, -1e300, 1e300);
}

static void ml_waves(const struct ml_basis *b, double turn, double *out) {
  for (int i = 0; i < b->count; ++i) {
    const double k = b->degrees[i];
    const double angle = 2 * ml_pi * fma(k, turn, -round(k * turn));
    *out++ = cos(angle);
    *out++ = sin(angle);
  }
}

static void ml_polynomials(const struct ml_basis *b, double s, double *out) {
  const struct ml_tail *tail = &b->tails[s > 0];
  const int is_beyond = fabs(s) > 1 && tail->limit >= 0;
  const double e = ml_clip(fabs(s) - 1, 0, tail->limit);
  if (is_beyond) s = s > 0 ? 1 : -1;
  double now = 1, before = s;
  for (int i = 0, degree = 0; i < b->count; ++i) {
    double change = 0;
    for (; degree < b->degrees[i]; ++degree) {
      const double next = 2 * s * now - before;
      before = now;
      now = next;
    }
    for (int m = is_beyond ? tail->powers : 0; m-- > 0;) {
      change = (change + tail->weights[i * tail->powers + m]) * e;
    }
    *out++ = now + change;
    *out++ = 0;
  }
}

/* Writes the real and the imaginary part of each function of each basis. */
static void ml_tabulate(const struct ml_basis *bases, int count, const double *point, double *out) {
  for (const struct ml_basis *b = bases; b < bases + count; out += 2 * b++->count) {
    const double s = ml_coordinate(b, point[b->input]);
    if (b->kind == ml_periodic) {
      ml_waves(b, s, out);
    } else {
      ml_polynomials(b, s, out);
    }
  }
}

static void ml_multiply(double *re, double *im, double by_re, double by_im) {
  const double before = *re;
  *re = before * by_re - *im * by_im;
  *im = before * by_im + *im * by_re;
}
