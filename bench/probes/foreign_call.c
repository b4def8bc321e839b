/* The function that foreign_call.dl calls, and the same loop in C. */

/* Weak, so that the C compiler makes a real call too. */
__attribute__((weak)) long add(long sum, long term) { return sum + term; }

long sum_in_c(long count) {
  long sum = 0;
  for (long i = 1; i <= count; i++) sum = add(sum, i);
  return sum;
}
