//! Small inputs at the edges of what the kernels accept, and just beyond them.

use crate::task::Flag;

const GRAPH_KERNELS: &[&str] = &["bfs", "independent_set"];
const INT_KERNELS: &[&str] = &["sort", "integer_sort", "remove_duplicates", "histogram"];
const POINT_KERNELS: &[&str] = &["convex_hull", "nearest_neighbors", "delaunay"];
const EDGE_KERNELS: &[&str] = &["spanning_forest", "maximal_matching"];

/// The text of `ray_cast`'s two files, from what follows their headers. A form feed is `NEXT_FILE`.
macro_rules! scene {
    ($triangles:literal, $rays:literal) => {
        concat!("pbbs_triangles\n", $triangles, "\x0c", "pbbs_sequencePoint3d\n", $rays)
    };
}

/// Kernels, and inputs that they must get right. Those that take a number are given the text itself.
#[rustfmt::skip]
pub const EDGES: &[(&[&str], Flag, &[&str])] = &[
    (INT_KERNELS, None, &["sequenceInt\n", "sequenceInt\n7\n", "sequenceInt\n3\n0\n3\n+3\n0\n"]),
    (&["sort", "remove_duplicates"], None, &[
        "sequenceInt\n9223372036854775807\n-9223372036854775808\n-1\n0\n-1\n",
        "sequenceString\n",
        "sequenceString\npear\népée\nPear\npea\npear\n",
    ]),
    (&["sort"], None, &[
        "sequenceDouble\n0.1\n-1.7976931348623157e308\n5e-324\n0.30000000000000004\n1E5\n.5\n-0\n",
        "sequenceDoublePair\n2 0.5\n1 7\n2 0.25\n",
    ]),
    (&["sort", "integer_sort"], None, &["sequenceIntPair\n", "sequenceIntPair\n9223372036854775807 1\n2 -5\n2 -6\n"]),
    (&["histogram"], Some(("-b", 300_000)), &["sequenceInt\n", "sequenceInt\n299999\n0\n299999\n"]),
    (&["word_counts"], None, &[
        "", "a", "... 42\n", "It's it, IT: naïve @[`{\n",
        "incomprehensibilities Incomprehensibilities uncomprehensibilities\n",
    ]),
    (&["suffix_array"], None, &["", "a", "banana", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"]),
    (GRAPH_KERNELS, None, &[
        "AdjacencyGraph\n0\n0\n",
        "AdjacencyGraph\n1\n0\n0\n",
        // Two components and a lone vertex; then a loop, and an edge that is repeated one way.
        "AdjacencyGraph\n5\n4\n0 1 2 2 3\n1 0 4 3\n",
        "AdjacencyGraph\n2\n4\n0 3\n0 1 1 0\n",
    ]),
    (&["bfs"], Some(("-src", 1)), &["AdjacencyGraph\n3\n2\n0 1 2\n1 2\n"]),
    (EDGE_KERNELS, None, &["EdgeArray\n", "EdgeArray\n0 0\n", "EdgeArray\n0 1\n1 0\n5 6\n6 7\n7 5\n"]),
    (POINT_KERNELS, None, &[
        "pbbs_sequencePoint2d\n",
        "pbbs_sequencePoint2d\n1 2\n",
        "pbbs_sequencePoint2d\n1 2\n1 2\n1 2\n",
        "pbbs_sequencePoint2d\n0 3\n0 1\n0 2\n0 1\n",
        "pbbs_sequencePoint2d\n2 2\n1 2\n3 2\n0 0\n2 0\n4 0\n0 1\n4 1\n0 0\n2 1\n",
    ]),
    (&["minimum_spanning_forest"], None, &[
        "WeightedEdgeArray\n",
        "WeightedEdgeArray\n0 0 1\n",
        "WeightedEdgeArray\n0 1 5\n1 2 5\n2 0 5\n1 0 5\n7 8 5\n",
        "WeightedEdgeArray\n0 1 -1\n1 2 -3e38\n2 0 -2\n2 3 0\n3 2 -0\n3 4 3e38\n4 3 1e-45\n",
    ]),
    (&["delaunay"], None, &[
        "pbbs_sequencePoint2d\n0 0\n1 0\n0 1\n-0 0\n",
        // Twelve on a circle; then a line with one beside it.
        "pbbs_sequencePoint2d\n5 0 4 3 3 4 0 5 -3 4 -4 3 -5 0 -4 -3 -3 -4 0 -5 3 -4 4 -3\n",
        "pbbs_sequencePoint2d\n0 0 1 1 2 2 3 3 4 4 5 5 6 6 7 7 8 8 4 5\n",
        // Floating point gets these wrong by rounding, by overflow and by underflow.
        "pbbs_sequencePoint2d\n0.5 0.5000000000000001 12 12 24 24 0.1 0.1 0.3 0.30000000000000004 17.3 17.3\n",
        "pbbs_sequencePoint2d\n-1e150 0 0 -2e149 1e150 0 0 2e149 1e149 1e150 -3e149 -1e150\n",
        "pbbs_sequencePoint2d\n-1e-300 0 0 -2e-301 1e-300 0 0 2e-301 1e-301 1e-300 -3e-301 -1e-300\n",
    ]),
    (&["inverted_index"], None, &[
        "", "no document", "<doc", "<do", "<doc<doc a<doc",
        "before <doc It's it, IT: naïve <DOC</doc> <document it <do\n",
    ]),
    (&["ray_cast"], None, &[
        scene!("0 0", ""),
        scene!("0 0", "0 0 0 0 0 1"),
        // A square in two halves. Rays meet its diagonal, a corner, a side and its back; then they start on it,
        // point away, pass by, lie in its plane, and have no direction.
        scene!("4 2\n0 0 1 4 0 1 4 4 1 0 4 1\n1 2 3 1 3 4", "2 2 0 0 0 1\n4 4 0 0 0 1\n0 1 0 -0 0 1\n3 1 9 0 0 -2\n\
            3 1 1 0 0 1\n3 1 0 0 0 -1\n5 5 0 0 0 1\n-1 1 1 1 0 0\n3 1 0 0 0 0\n"),
        // Triangles that are a point, a line and the same, and rays along the sides of their boxes.
        scene!("5 7\n0 0 1 4 0 1 0 4 1 2 0 1 0 0 3\n1 1 1 1 2 4 1 2 3 1 2 3 3 2 1 1 2 3 1 3 5",
            "0 0 0 0 0 1\n4 0 0 0 0 1\n1 1 5 0 0 -1\n-1 0 3 1 0 0\n1 -1 2 -1 2 0\n"),
    ]),
    (&["primes"], None, &["0", "1", "2", "3", "9", "25", "65537"]),
    (&["nqueens", "fib"], None, &["0", "1", "2", "3", "8"]),
];

/// Kernels, an input that they must refuse, and what their message says after the file's name.
#[rustfmt::skip]
pub const FAULTS: &[(&[&str], Flag, &str, &str)] = &[
    (INT_KERNELS, None, "", ":1:1: expected the header sequenceInt"),
    (INT_KERNELS, None, "EdgeArray\n1 2\n", ":1:1: expected the header sequenceInt"),
    (INT_KERNELS, None, "sequenceInt\n1\n2 3x y\n", ":3:3: expected an integer, found `3x`"),
    (INT_KERNELS, None, "sequenceInt\n9223372036854775808\n", ":2:1: expected an integer that fits in 64 bits"),
    (&["sort"], None, "sequenceDouble\n1,5\n", ":2:1: expected a finite decimal number, found `1,5`"),
    (&["sort"], None, "sequenceDouble\n1\nnan\n", ":3:1: expected a finite decimal number"),
    (&["sort"], None, "sequenceDouble\n1\n2.5e", ":3:1: expected a finite decimal number"),
    (&["sort", "integer_sort"], None, "sequenceIntPair\n1 2\n3\n", ":3:1: the file ends in the middle of a pair"),
    (&["integer_sort", "histogram"], None, "sequenceInt\n-1\n", ":2:1: expected a key from 0 to"),
    (&["histogram"], Some(("-b", 4)), "sequenceInt\n3\n4\n", ":3:1: expected a key from 0 to 3, found `4`"),
    (GRAPH_KERNELS, None, "AdjacencyGraph\n2\n", ":3:1: expected an integer, found the end of the file"),
    (GRAPH_KERNELS, None, "AdjacencyGraph\n2 2\n0 1\n1", ":4:2: expected 2 offsets and 2 targets, found the end"),
    (GRAPH_KERNELS, None, "AdjacencyGraph\n2 2\n0 1\n1 0 0\n", ":4:5: expected nothing after"),
    (GRAPH_KERNELS, None, "AdjacencyGraph\n2 2\n0 1\n1 2\n", ":4:3: expected a vertex from 0 to 1, found `2`"),
    (GRAPH_KERNELS, None, "AdjacencyGraph\n3 2\n0 2 1\n1 0\n", ":3:5: expected an offset of at least 2"),
    (&["bfs"], Some(("-src", 1)), "AdjacencyGraph\n1 0\n0\n", ": -src 1 is not among its 1 vertices"),
    (&["independent_set"], None, "AdjacencyGraph\n2 1\n0 0\n0\n", ":4:1: the graph must be symmetric"),
    (EDGE_KERNELS, None, "EdgeArray\n0 1\n1 -2\n", ":3:3: expected a vertex from 0 to"),
    (&["minimum_spanning_forest"], None, "EdgeArray\n0 1\n", ":1:1: expected the header WeightedEdgeArray"),
    (&["minimum_spanning_forest"], None, "WeightedEdgeArray\n0 1 2\n1 2\n", ":3:1: the file ends in the middle of an edge"),
    (&["minimum_spanning_forest"], None, "WeightedEdgeArray\n0 1 1e39\n", ":2:5: expected a weight that fits in single"),
    (&["ray_cast"], None, scene!("1 1\n0 0 0\n1 0 1", ""), ":4:3: expected a point from 1 to 1, found `0`"),
    (&["ray_cast"], None, scene!("1 1\n0 0 0\n1 1", ""), ":4:4: expected 1 points and 1 triangles, found the end"),
    (&["ray_cast"], None, scene!("0 0\n7", ""), ":3:1: expected nothing after"),
    (&["ray_cast"], None, scene!("0 0", "0 0 0\n0 0 1\n1 1 1\n"), ":4:1: the file ends in the middle of a ray"),
    (&["ray_cast"], None, scene!("0 0", "0 0 0\n0 inf 1\n"), ":3:3: expected a finite decimal number"),
    (POINT_KERNELS, None, "pbbs_sequencePoint2d\n0 0\n1", ":3:1: the file ends in the middle of a pair"),
    (POINT_KERNELS, None, "pbbs_sequencePoint2d\n0 1e200\n", ":2:3: expected a coordinate within"),
];
