/* Tabu search for the maximum cut of a random graph. It prints the best cut's weight last.
 *
 *     maxcut GRAPH_SEED SEED --tenure N --spread N --patience N --kick SHARE
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NODES = 250, MOVES = 4000 };

static int weight[NODES][NODES], side[NODES], gain[NODES], free_at[NODES], cut;
static uint64_t state;

static int below(int bound) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (int)((state >> 33) % (uint64_t)bound);
}

static void flip(int node) {
    cut += gain[node];
    gain[node] = -gain[node];
    side[node] ^= 1;
    for (int other = 0; other < NODES; other++)
        gain[other] += (side[other] == side[node] ? 2 : -2) * weight[node][other];
}

static double option(int argc, char **argv, const char *name) {
    for (int i = 3; i + 1 < argc; i += 2)
        if (!strcmp(argv[i], name)) return atof(argv[i + 1]);
    fprintf(stderr, "%s is missing\n", name);
    exit(2);
}

int main(int argc, char **argv) {
    int tenure = option(argc, argv, "--tenure"), spread = option(argc, argv, "--spread");
    int patience = option(argc, argv, "--patience"), kicked = NODES * option(argc, argv, "--kick");

    state = strtoull(argv[1], NULL, 10);
    for (int a = 0; a < NODES; a++)
        for (int b = 0; b < a; b++)
            if (below(40) == 0) {
                weight[a][b] = weight[b][a] = below(21) - 10;
                gain[a] += weight[a][b];
                gain[b] += weight[a][b];
            }

    state = strtoull(argv[2], NULL, 10);
    for (int node = 0; node < NODES; node++)
        if (below(2)) flip(node);

    int best = cut, stalled = 0;
    for (int move = 0; move < MOVES; move++) {
        int chosen = -1;
        for (int node = 0; node < NODES; node++)
            if ((free_at[node] <= move || cut + gain[node] > best) && (chosen < 0 || gain[node] > gain[chosen]))
                chosen = node;
        if (chosen < 0) chosen = below(NODES);
        flip(chosen);
        free_at[chosen] = move + 1 + tenure + below(spread + 1);
        if (cut > best) {
            best = cut;
            stalled = 0;
        } else if (++stalled >= patience) {
            for (int i = 0; i < kicked; i++) flip(below(NODES));
            stalled = 0;
        }
    }
    printf("best cut after %d moves:\n%d\n", MOVES, best);
    return 0;
}
