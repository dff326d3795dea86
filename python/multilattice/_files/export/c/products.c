/* A sum of `rank` products, each with a series in every basis for its factors. */
struct ml_products {
  int num_bases, rank, num_outputs;
  int has_imaginary, is_complex; /* The coefficients; the outputs. */
  const struct ml_basis *bases;
  const int *places;
  const double *coefficients; /* By output, product, basis and function. */
};

static void ml_add_products(const struct ml_products *p, const double *point, double *table,
                            double *y) {
  const double *c = p->coefficients;
  ml_tabulate(p->bases, p->num_bases, point, table);
  for (int product = 0; product < p->num_outputs * p->rank; ++product) {
    const double *f = table;
    double re = 1, im = 0;
    for (int basis = 0; basis < p->num_bases; ++basis) {
      double sum_re = 0, sum_im = 0;
      for (int i = 0; i < p->bases[basis].count; ++i, f += 2) {
        const double c_re = *c++, c_im = p->has_imaginary ? *c++ : 0;
        sum_re += f[0] * c_re - f[1] * c_im;
        sum_im += f[0] * c_im + f[1] * c_re;
      }
      ml_multiply(&re, &im, sum_re, sum_im);
    }
    y[p->places[product / p->rank]] += re;
    if (p->is_complex) y[p->places[product / p->rank] + 1] += im;
  }
}
