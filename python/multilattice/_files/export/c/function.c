void $name(const double *x, double *y);

void $name(const double *x, double *y) {
  double $take_memory;
  const int is_point = ${has_memory}ml_read($inputs, $dim, x, point);
  for (int i = 0; i < $num_values; ++i) y[i] = is_point ? 0 : NAN;
  if (is_point) {
    $calls
  }$free_memory
}
