/* What the programs beside this file call. */

#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As narrow results, these leave set bits above their own. */
uint64_t dirty(uint64_t low) { return 0xabcdef0100000000 | low; }

int negate(int number) { return -number; }
unsigned char next_letter(unsigned char letter) { return letter + 1; }
bool invert(bool truth) { return !truth; }
enum colour { RED, GREEN, BLUE };
enum colour next_colour(enum colour colour) { return colour + 1; }

/* More of each kind than there are registers. */
double weigh(long a, double b, int c, double d, long e, double f, unsigned char g, double h, long i, double j, long k,
             double l, long m, double n, long o, double p, int q, double r, const char *s, double t) {
  double all[] = {a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, strlen(s), t}, sum = 0;
  for (int at = 0; at < 20; at++) sum += (at + 1) * all[at];
  return sum;
}

void double_longs(long *items, long count) { while (count--) items[count] *= 2; }
void double_ints(int *items, long count) { while (count--) items[count] *= 2; }
void double_doubles(double *items, long count) { while (count--) items[count] *= 2; }
void invert_all(bool *items, long count) { while (count--) items[count] = !items[count]; }
void set_errno(int number) { if (number) errno = number; }

static atomic_long gates[64];

void arrive(long gate) { gates[gate]++; }

/* Tells whether so many have arrived within half a minute. */
bool await(long gate, long count) {
  for (int turn = 0; turn < 30000 && gates[gate] < count; turn++) usleep(1000);
  return gates[gate] >= count;
}

bool meet(long gate, long count) {
  arrive(gate);
  return await(gate, count);
}

/* Holds three pointers while it waits, and only then uses them. */
bool copy_later(long gate, char *target, const char *source, long *length) {
  arrive(gate);
  bool has_opened = await(gate + 1, 1);
  *length = strlen(strcpy(target, source));
  return has_opened;
}

long sum_slowly(const long *items, long count, long microseconds) {
  long sum = 0;
  if (microseconds) usleep(microseconds);
  while (count--) sum += items[count];
  return sum;
}

/* Each level calls the allocator, so the stack is likely to run out while that holds its lock. */
long descend(long depth) {
  volatile char frame[200];
  void *volatile block = malloc(2000);
  free(block);
  frame[0] = 1;
  long below = depth ? descend(depth - 1) : 0;
  return below + frame[0];
}

long descend_by_megabytes(long depth) {
  volatile char frame[3 << 20];
  frame[0] = 1;
  long below = depth ? descend_by_megabytes(depth - 1) : 0;
  return below + frame[0];
}
