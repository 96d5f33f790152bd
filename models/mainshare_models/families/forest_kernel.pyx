# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Growing and walking one survival tree on binned features, without the GIL.

A split is scored by the log-rank test, with Peto's variance:

    score = (observed left - expected left) ^ 2 / (expected left x expected right / expected in all)

A row's expected breaks are its units at risk, times the rise of the node's Nelson-Aalen cumulative hazard while it was
observed. So one pass over a node's rows fills a histogram of observed and expected breaks by bin, and the score of
every threshold is read from that.

The sums are whole numbers, because a processor adds those into one place far faster than it does floats. Only the
smaller child's risk sets are counted from its rows; the larger child's are what is left of the parent's. Inner loops
add a comparison as 0 or 1 in place of an `if`, which leaves no branch to mispredict.
"""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

cdef enum:
    # The smaller child is grown first, so each node on the stack is at most half the size of the one beneath it.
    STACK_SIZE = 34
    BINS = 256
    # One pass over the rows fills the histograms of this many features.
    FEATURES_A_PASS = 3
    # In a node of fewer rows, sorting the bins that they touch is quicker than scanning all bins.
    FEW_ROWS = 24

cdef enum:  # The columns of the table of splits.
    FEATURE, HIGHEST_LEFT_BIN, LEFT_CHILD, RIGHT_CHILD, SPLIT_COLUMNS

cdef struct Row:  # A spell that the bootstrap drew. Its units and breaks count once for each time that it was drawn.
    int32_t spell
    int16_t entry
    int16_t exit
    int32_t units
    int32_t breaks

cdef struct Bin:
    int64_t tally  # observed breaks in the high 32 bits and rows in the low 32, so that one addition counts both
    int64_t expected  # in fixed point, where ALL_EXPECTED stands for all the node's breaks

cdef struct Node:
    Row* rows
    Py_ssize_t row_count
    int32_t* parent_link  # where its parent holds its number
    int64_t* at_risk  # units by year; zero outside the years after `first_entry`, up to and including `last_exit`
    int64_t* breaks  # by year, likewise
    int first_entry
    int last_exit
    int64_t break_count
    uint8_t* is_constant  # marks the features that are known not to vary here, which need not be read again

cdef struct Search:  # What the search for a split needs, at every node of one tree.
    const uint8_t* bins  # all spells' bins of the first feature, then of the second, and so on
    Py_ssize_t spell_count
    const uint8_t* highest_bin  # by feature
    int32_t* shuffled_features
    int feature_count
    int tries
    int least_rows
    const double* draws
    Py_ssize_t draw_count
    Py_ssize_t next_draw
    int64_t* cumulative_hazard  # of the present node, by year and in fixed point
    Bin histograms[FEATURES_A_PASS][BINS]

cdef struct Split:
    double score
    int feature
    int highest_left_bin

cdef double ALL_EXPECTED = 2.0 ** 61
cdef int64_t LOW_32_BITS = 0xFFFFFFFF


def grow(
    const uint8_t[:, ::1] bins, const int16_t[::1] entry, const int16_t[::1] exit, const uint8_t[::1] broke,
    const int64_t[::1] size, const int64_t[::1] weight,
    int years, int least_rows, int tries, double smoothing, const double[::1] draws,
):
    """Grow one tree, depth first. `forest_kernel.pyi` explains the arguments and the result."""
    cdef Py_ssize_t row_count = np.count_nonzero(weight)
    cdef Py_ssize_t most_leaves = row_count // least_rows + 1
    cdef Py_ssize_t most_jumps = most_leaves * years if smoothing > 0 else row_count
    cdef int32_t[:, ::1] splits = np.empty((most_leaves, SPLIT_COLUMNS), np.int32)
    cdef int32_t[:, ::1] jumps = np.empty((most_jumps, 2), np.int32)
    cdef double[::1] jump_sizes = np.empty(most_jumps)
    cdef double[::1] mean_rates = np.empty(most_leaves)
    cdef Py_ssize_t split_count = 0, leaf_count = 0, jump_count = 0

    # NumPy owns all the working memory, so none of it has to be freed.
    cdef uint8_t[:, ::1] row_memory = np.empty((2, (row_count + 1) * sizeof(Row)), np.uint8)
    cdef Row* rows = <Row*> &row_memory[0, 0]
    cdef Row* spare_rows = <Row*> &row_memory[1, 0]
    cdef int64_t[:, :, ::1] risk_sets = np.zeros((STACK_SIZE, 2, years + 2), np.int64)
    cdef int64_t[::1] cumulative_hazard = np.zeros(years + 2, np.int64)
    cdef uint8_t[:, ::1] is_constant = np.zeros((STACK_SIZE, bins.shape[0]), np.uint8)
    cdef const uint8_t[::1] highest_bin = np.max(bins, axis=1)
    cdef int32_t[::1] features = np.arange(bins.shape[0], dtype=np.int32)

    cdef Search search
    memset(&search, 0, sizeof(search))
    search.bins = &bins[0, 0]
    search.spell_count = bins.shape[1]
    search.highest_bin = &highest_bin[0]
    search.shuffled_features = &features[0]
    search.feature_count = features.shape[0]
    search.tries = tries
    search.least_rows = least_rows
    search.draws = &draws[0]
    search.draw_count = draws.shape[0]
    search.cumulative_hazard = &cumulative_hazard[0]

    cdef Node stack[STACK_SIZE]
    cdef Node* node
    cdef Split split
    cdef int32_t root_link
    cdef Py_ssize_t i, next_row = 0, depth = 1
    with nogil:
        for i in range(STACK_SIZE):
            stack[i].at_risk = &risk_sets[i, 0, 0]
            stack[i].breaks = &risk_sets[i, 1, 0]
            stack[i].is_constant = &is_constant[i, 0]
        # A spell that was not drawn is overwritten by the next.
        for i in range(weight.shape[0]):
            rows[next_row] = Row(i, entry[i], exit[i], weight[i] * size[i], weight[i] * broke[i])
            next_row += weight[i] > 0
        stack[0].rows = rows
        stack[0].row_count = row_count
        stack[0].parent_link = &root_link
        _count_risk_sets(&stack[0])

        while depth:
            node = &stack[depth - 1]
            split = _best_split(&search, node)
            if split.score > 0:
                node.parent_link[0] = split_count
                splits[split_count, FEATURE] = split.feature
                splits[split_count, HIGHEST_LEFT_BIN] = split.highest_left_bin
                _split_node(&search, node, split, &splits[split_count, 0], spare_rows)
                split_count += 1
                depth += 1
            else:
                node.parent_link[0] = ~leaf_count
                jump_count += _write_leaf(
                    node, leaf_count, smoothing, &mean_rates[leaf_count], &jumps[jump_count, 0], &jump_sizes[jump_count]
                )
                leaf_count += 1
                depth -= 1
    used_parts = (splits[:split_count], jumps[:jump_count], jump_sizes[:jump_count], mean_rates[:leaf_count])
    return tuple(np.array(part) for part in used_parts)


def walk(const uint8_t[:, ::1] bins, const int32_t[:, ::1] splits):
    """Send each column of `bins` down a tree, and give the number of the leaf that it reaches."""
    cdef int32_t[::1] leaf = np.zeros(bins.shape[1], np.int32)
    cdef Py_ssize_t i
    cdef int32_t node, row_bin
    with nogil:
        # A tree without splits has only leaf 0.
        for i in range(bins.shape[1] if splits.shape[0] else 0):
            node = 0
            while node >= 0:
                row_bin = bins[splits[node, FEATURE], i]
                node = splits[node, <long> LEFT_CHILD + (row_bin > splits[node, HIGHEST_LEFT_BIN])]
            leaf[i] = ~node
    return np.asarray(leaf)


cdef void _count_risk_sets(Node* node) noexcept nogil:
    """Count a node's units at risk and its breaks in each year, from its rows. The counts must come in as zeros."""
    cdef int64_t* at_risk = node.at_risk
    cdef int64_t* breaks = node.breaks
    cdef const Row* rows = node.rows
    cdef int first_entry = rows[0].entry
    cdef int last_exit = rows[0].exit
    cdef int64_t break_count = 0, running_total = 0
    cdef Py_ssize_t i, year
    cdef Row row
    # `at_risk` first holds each year's change, and then the running total of those.
    for i in range(node.row_count):
        row = rows[i]
        at_risk[row.entry + 1] += row.units
        at_risk[row.exit + 1] -= row.units
        breaks[row.exit] += row.breaks
        break_count += row.breaks
        first_entry = min(first_entry, row.entry)
        last_exit = max(last_exit, row.exit)
    for year in range(first_entry + 1, last_exit + 2):
        running_total += at_risk[year]
        at_risk[year] = running_total
    node.first_entry = first_entry
    node.last_exit = last_exit
    node.break_count = break_count


cdef void _split_node(const Search* search, Node* node, Split split, int32_t* table_row, Row* spare) noexcept nogil:
    """Turn the node into its larger child, and put the smaller child on the stack above it."""
    cdef Node* smaller = node + 1
    cdef const uint8_t* bins = search.bins + split.feature * search.spell_count
    cdef Py_ssize_t year, left_count = _partition(bins, node, split.highest_left_bin, spare)
    cdef bint right_is_smaller = 2 * left_count > node.row_count
    smaller.row_count = min(left_count, node.row_count - left_count)
    smaller.rows = node.rows + left_count if right_is_smaller else node.rows
    smaller.parent_link = &table_row[RIGHT_CHILD if right_is_smaller else LEFT_CHILD]
    node.row_count -= smaller.row_count
    node.rows = node.rows if right_is_smaller else node.rows + left_count
    node.parent_link = &table_row[LEFT_CHILD if right_is_smaller else RIGHT_CHILD]

    # A feature of two bins cannot vary in either child.
    node.is_constant[split.feature] = search.highest_bin[split.feature] == 1
    memcpy(smaller.is_constant, node.is_constant, search.feature_count)

    cdef int64_t* at_risk = node.at_risk
    cdef int64_t* breaks = node.breaks
    _count_risk_sets(smaller)
    for year in range(smaller.first_entry + 1, smaller.last_exit + 1):
        at_risk[year] -= smaller.at_risk[year]
        breaks[year] -= smaller.breaks[year]
    node.break_count -= smaller.break_count
    # The larger child may now have empty years at either end.
    while node.first_entry < node.last_exit and at_risk[node.last_exit] == 0 == breaks[node.last_exit]:
        node.last_exit -= 1
    while node.first_entry < node.last_exit and at_risk[node.first_entry + 1] == 0 == breaks[node.first_entry + 1]:
        node.first_entry += 1


cdef Py_ssize_t _partition(const uint8_t* bins, Node* node, int highest_left_bin, Row* right_rows) noexcept nogil:
    """Move the rows that go left to the front, keeping the order on each side, and count them."""
    cdef Py_ssize_t i, left_count = 0
    cdef Row* rows = node.rows
    cdef Row row
    # Each row is written to both sides, and only its own side moves on.
    for i in range(node.row_count):
        row = rows[i]
        rows[left_count] = row
        right_rows[i - left_count] = row
        left_count += bins[row.spell] <= highest_left_bin
    memcpy(rows + left_count, right_rows, (node.row_count - left_count) * sizeof(Row))
    return left_count


cdef Py_ssize_t _write_leaf(
    Node* node, int leaf, double smoothing, double* mean_rate, int32_t* jumps, double* jump_sizes
) noexcept nogil:
    """Write a leaf's mean rate and the jumps of its hazard, and count the jumps. Its risk sets are left as zeros."""
    cdef Py_ssize_t first_year = node.first_entry + 1
    cdef Py_ssize_t year_count = node.last_exit - node.first_entry
    cdef Py_ssize_t year, jump_count = 0
    cdef int64_t exposure = 0
    cdef int64_t* at_risk = node.at_risk
    cdef int64_t* breaks = node.breaks
    cdef double prior_exposure
    mean_rate[0] = 0
    if node.break_count > 0:
        for year in range(first_year, first_year + year_count):
            exposure += at_risk[year]
        mean_rate[0] = <double> node.break_count / exposure
        prior_exposure = smoothing * exposure / node.break_count
        for year in range(first_year, first_year + year_count):
            if breaks[year] > 0 or (smoothing > 0 and at_risk[year] > 0):
                jumps[2 * jump_count] = leaf
                jumps[2 * jump_count + 1] = year
                jump_sizes[jump_count] = (breaks[year] + smoothing) / (at_risk[year] + prior_exposure)
                jump_count += 1
    memset(at_risk + first_year, 0, year_count * sizeof(int64_t))
    memset(breaks + first_year, 0, year_count * sizeof(int64_t))
    return jump_count


cdef Split _best_split(Search* search, Node* node) noexcept nogil:
    """Try features in random order until `tries` of them have varied. A score of 0 means that no split will do."""
    cdef Split best = Split(0, 0, 0)
    cdef int batch[FEATURES_A_PASS]
    cdef int i, batch_size, drawn = 0, varied = 0
    cdef int64_t total_expected
    if node.break_count == 0 or node.row_count < 2 * search.least_rows:
        return best
    _nelson_aalen(node, search.cumulative_hazard)
    while varied < search.tries and drawn < search.feature_count:
        batch_size = 0
        while batch_size < min(<int> FEATURES_A_PASS, search.tries - varied) and drawn < search.feature_count:
            batch[batch_size] = _draw_feature(search, drawn)
            batch_size += not node.is_constant[batch[batch_size]]
            drawn += 1
        # Each call has a literal size, so that the compiler makes a loop for each.
        if batch_size == 3:
            total_expected = _fill_histograms(search, node, batch, 3)
        elif batch_size == 2:
            total_expected = _fill_histograms(search, node, batch, 2)
        elif batch_size == 1:
            total_expected = _fill_histograms(search, node, batch, 1)
        for i in range(batch_size):
            varied += _score_thresholds(search, node, batch[i], search.histograms[i], total_expected, &best)
    return best


cdef inline int _draw_feature(Search* search, int position) noexcept nogil:
    """Take one step of a Fisher-Yates shuffle: swap one of the features not yet drawn into this position."""
    cdef int32_t* features = search.shuffled_features
    cdef int chosen = position + <int> (search.draws[search.next_draw] * (search.feature_count - position))
    search.next_draw = search.next_draw + 1 if search.next_draw + 1 < search.draw_count else 0
    features[position], features[chosen] = features[chosen], features[position]
    return features[position]


cdef void _nelson_aalen(const Node* node, int64_t* cumulative_hazard) noexcept nogil:
    """Write the running total of breaks / units at risk, scaled so that the node's rows expect ALL_EXPECTED in all."""
    cdef const int64_t* at_risk = node.at_risk
    cdef const int64_t* breaks = node.breaks
    cdef double one_break = ALL_EXPECTED / node.break_count
    cdef int64_t running_total = 0
    cdef Py_ssize_t year
    cumulative_hazard[node.first_entry] = 0
    for year in range(node.first_entry + 1, node.last_exit + 1):
        running_total += <int64_t> (one_break * breaks[year] / max(at_risk[year], 1))
        cumulative_hazard[year] = running_total


cdef inline int64_t _fill_histograms(Search* search, const Node* node, const int* batch, int batch_size) noexcept nogil:
    """Add the node's rows into a histogram for each feature of the batch, and give their total expected breaks."""
    cdef const uint8_t* bins[FEATURES_A_PASS]
    cdef const int64_t* cumulative_hazard = search.cumulative_hazard
    cdef const Row* rows = node.rows
    cdef Py_ssize_t i, j, spell
    cdef int64_t tally, expected, total_expected = 0
    cdef Bin* row_bin
    for j in range(batch_size):
        bins[j] = search.bins + batch[j] * search.spell_count
    for i in range(node.row_count):
        spell = rows[i].spell
        tally = (<int64_t> rows[i].breaks << 32) + 1
        expected = rows[i].units * (cumulative_hazard[rows[i].exit] - cumulative_hazard[rows[i].entry])
        total_expected += expected
        for j in range(batch_size):
            row_bin = &search.histograms[j][bins[j][spell]]
            row_bin.tally += tally
            row_bin.expected += expected
    return total_expected


cdef bint _score_thresholds(
    const Search* search, Node* node, int feature, Bin* histogram, int64_t total_expected, Split* best
) noexcept nogil:
    """Update `best` with a feature's thresholds, empty its histogram, and tell whether the feature varies."""
    cdef uint8_t filled[BINS + 1]
    cdef Py_ssize_t filled_count = _list_filled_bins(search, node, feature, histogram, filled)
    cdef Py_ssize_t least_rows = search.least_rows
    cdef Py_ssize_t most_rows = node.row_count - least_rows
    cdef double to_breaks = node.break_count / ALL_EXPECTED
    cdef double to_variance = to_breaks / max(total_expected, 1)
    cdef double excess, variance, best_score = best.score
    cdef Py_ssize_t i, left_rows
    cdef Bin left = Bin(0, 0)
    for i in range(filled_count):
        left.tally += histogram[filled[i]].tally
        left.expected += histogram[filled[i]].expected
        histogram[filled[i]] = Bin(0, 0)
        left_rows = left.tally & LOW_32_BITS
        excess = (left.tally >> 32) - left.expected * to_breaks
        variance = left.expected * to_variance * (total_expected - left.expected)
        # Comparing products spares a division at each threshold that is no better.
        if excess * excess > best_score * variance and variance > 1e-9 and least_rows <= left_rows <= most_rows:
            best_score = excess * excess / variance
            best[0] = Split(best_score, feature, filled[i])
    node.is_constant[feature] = filled_count == 1
    return filled_count > 1


cdef inline Py_ssize_t _list_filled_bins(
    const Search* search, const Node* node, int feature, const Bin* histogram, uint8_t* filled
) noexcept nogil:
    """Write the numbers of the bins that hold rows into `filled`, in order, and count them."""
    cdef const uint8_t* bins = search.bins + feature * search.spell_count
    cdef int number, highest_bin = search.highest_bin[feature]
    cdef Py_ssize_t i, position, filled_count = 0
    cdef uint8_t is_listed[BINS]
    if node.row_count >= FEW_ROWS or highest_bin <= FEW_ROWS:
        for number in range(highest_bin + 1):
            filled[filled_count] = number
            filled_count += histogram[number].tally != 0
        return filled_count

    # With few rows among many bins, an insertion sort of the rows' own bins is quicker.
    memset(is_listed, 0, BINS)
    for i in range(node.row_count):
        number = bins[node.rows[i].spell]
        if not is_listed[number]:
            position = filled_count
            while position and filled[position - 1] > number:
                filled[position] = filled[position - 1]
                position -= 1
            filled[position] = number
            is_listed[number] = True
            filled_count += 1
    return filled_count
