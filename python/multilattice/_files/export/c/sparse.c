/* A sum of terms. Each has `lengths[term]` factors, which are functions of the bases. */
struct ml_sparse {
  int num_bases, num_terms, num_outputs;
  int has_imaginary, is_complex; /* The coefficients; the outputs. */
  const struct ml_basis *bases;
  const int *lengths, *factors, *places;
  const double *coefficients; /* By term and output. */
};

static void ml_add_sparse(const struct ml_sparse *p, const double *point, double *table, double *y) {
  const int *factor = p->factors;
  const double *c = p->coefficients;
  ml_tabulate(p->bases, p->num_bases, point, table);
  for (int term = 0; term < p->num_terms; ++term) {
    double re = 1, im = 0;
    for (int i = 0; i < p->lengths[term]; ++i, ++factor) {
      ml_multiply(&re, &im, table[2 * *factor], table[2 * *factor + 1]);
    }
    for (int output = 0; output < p->num_outputs; ++output) {
      const double c_re = *c++, c_im = p->has_imaginary ? *c++ : 0;
      y[p->places[output]] += re * c_re - im * c_im;
      if (p->is_complex) y[p->places[output] + 1] += re * c_im + im * c_re;
    }
  }
}
