/* The `count` features of one variable. Those that are not `used` are zero. */
struct ml_block {
  enum ml_kind kind;
  int input, used, count;
  double origin, scale, low, high;
  const double *numbers; /* The polynomials' recurrence, or the labels' probabilities. */
};

/* A weighted sum of kernels around the runs, a constant, and some products of three features. */
struct ml_member {
  const struct ml_block *blocks;
  int component, num_runs, width;
  int directions;        /* Negative for the spectral kernel. */
  const int *features;   /* The `width` features that the kernel compares. */
  const double *runs;    /* Their values at each run. */
  const double *weights; /* Of the runs. */
  const double *shares;  /* Of the spectral kernel's orders, or of the Gaussians. */
  const double *scales;  /* Of the features, and then their parts in each direction. */
  double constant;
  int num_terms;
  const int *terms;
  const double *coefficients;
};

struct ml_column {
  int place;
  double offset, unit, power, top;
};

/* The weighted sum over some nodes, into which the inputs are written at the places `kept`. */
struct ml_kernel {
  int dim, num_kept, num_nodes, num_blocks, num_members, num_components, num_columns;
  const int *kept;
  const double *nodes, *node_weights;
  const struct ml_member *members;
  const struct ml_column *columns;
  const double *loadings; /* By column and component. */
};

static void ml_features(const struct ml_block *b, double x, double *out) {
  const double z = ml_warp(b->kind, (ml_clip(x, b->low, b->high) - b->origin) / b->scale);
  double now = 1, before = 0;
  for (int k = 0; k < b->count; ++k) {
    if (k >= b->used) {
      out[k] = 0;
    } else if (b->kind == ml_category) {
      out[k] = ((k == (int)x) - b->numbers[k]) / sqrt(1 - 1.0 / b->used);
    } else if (b->kind == ml_periodic) {
      const int frequency = k / 2 + 1;
      out[k] = sqrt(2.0) * (k % 2 ? sin(frequency * z) : cos(frequency * z));
    } else {
      const double *step = b->numbers + 2 * k;
      out[k] = ((z - step[0]) * now - before) / step[1];
      before = step[1] * now;
      now = out[k];
    }
  }
}

/* The elementary symmetric polynomials of degree 1 to 6 in the variables' parts. */
static double ml_spectral(const struct ml_member *m, int num_blocks, const double *features,
                          const double *run) {
  double sums[7] = {1, 0, 0, 0, 0, 0, 0}, total = 0;
  for (int block = 0, i = 0; block < num_blocks; ++block) {
    double part = 0;
    for (const int end = i + m->blocks[block].used; i < end; ++i) {
      part += m->scales[i] * features[m->features[i]] * run[i];
    }
    for (int order = 6; order > 0; --order) sums[order] += part * sums[order - 1];
  }
  for (int order = 6; order > 0; --order) total += m->shares[order - 1] * sums[order];
  return total;
}

/* Four Gaussians, each the fifth power of the one before. */
static double ml_radial(const struct ml_member *m, const double *features, const double *run) {
  double square = 0, total = 0;
  for (int i = 0; i < m->width; ++i) {
    const double gap = m->scales[i] * (features[m->features[i]] - run[i]);
    square += gap * gap;
  }
  for (int direction = 1; direction <= m->directions; ++direction) {
    double gap = 0;
    for (int i = 0; i < m->width; ++i) {
      gap += m->scales[direction * m->width + i] * (features[m->features[i]] - run[i]);
    }
    square += gap * gap;
  }
  for (int k = 0; k < 4 && square < 160; ++k, square *= 5) total += m->shares[k] * exp(-square / 2);
  return total;
}

static double ml_member_value(const struct ml_member *m, int num_blocks, const double *features) {
  double sum = m->constant, lost = 0;
  for (int i = 0; i < m->num_runs; ++i) {
    const double *run = m->runs + i * m->width;
    const double term = m->weights[i] * (m->directions < 0
                                             ? ml_spectral(m, num_blocks, features, run)
                                             : ml_radial(m, features, run));
    /* The terms cancel, so what each addition rounds off is kept. */
    const double next = sum + term, added = next - sum;
    lost += (sum - (next - added)) + (term - added);
    sum = next;
  }
  for (int i = 0; i < m->num_terms; ++i) {
    double term = m->coefficients[i];
    for (int k = 3 * i; k < 3 * i + 3; ++k) term *= m->terms[k] < 0 ? 1 : features[m->terms[k]];
    sum += term;
  }
  return sum + lost;
}

static void ml_components(const struct ml_kernel *p, const double *point, double *features,
                          double *components) {
  for (int i = 0; i < p->num_components; ++i) components[i] = 0;
  for (int i = 0; i < p->num_members; ++i) {
    const struct ml_member *m = &p->members[i];
    if (i == 0 || m->blocks != m[-1].blocks) {
      double *out = features;
      for (const struct ml_block *b = m->blocks; b < m->blocks + p->num_blocks; out += b++->count) {
        ml_features(b, point[b->input], out);
      }
    }
    components[m->component] += ml_member_value(m, p->num_blocks, features);
  }
}

static void ml_add_kernel(const struct ml_kernel *p, const double *point, double *work, double *y) {
  double *whole = work, *components = whole + p->dim, *features = components + p->num_components;
  for (int node = 0; node < p->num_nodes; ++node) {
    for (int i = 0; i < p->dim; ++i) whole[i] = p->nodes[node * p->dim + i];
    for (int i = 0; i < p->num_kept; ++i) whole[p->kept[i]] = point[i];
    ml_components(p, whole, features, components);
    for (int column = 0; column < p->num_columns; ++column) {
      const struct ml_column *c = &p->columns[column];
      double level = 0;
      for (int i = 0; i < p->num_components; ++i) {
        level += components[i] * p->loadings[column * p->num_components + i];
      }
      level += c->offset;
      if (c->power < 1) {
        level = ml_clip(level, -HUGE_VAL, c->top);
        level = c->power > 0 ? pow(ml_clip(level, 0, HUGE_VAL), 1 / c->power) : exp(level);
      }
      y[c->place] += p->node_weights[node] * level * c->unit;
    }
  }
}
