"""Every tolerance and step size of the theory, with its reason. docs/methods.md gives what they achieve."""

from dataclasses import dataclass

TINY = 1e-300  # stands in for a divisor of 0


@dataclass(frozen=True)
class Rounding:
    """What double precision leaves of the tables."""

    of_G: float = 2e-15  # relative; a smaller residual says nothing
    of_one: float = 2e-16  # a sum of shares that is this close to 0 is 0
    saturated: float = 1e-13  # a curve that ends this close to 1 ends at 1, so that q = 1 is a fixed point
    identity: float = 1e-12  # what is left of G(q) - q, and of its slope, where G(q) = q on an interval
    marginal: float = 1e-11  # a slope or a spectral radius this close to 1 is 1
    flat_digits: int = 11  # slopes that agree to so many decimals have no turning point between them
    same_links: float = 1e-13  # shares of edge ends that symmetry makes equal
    same_q: float = 1e-8  # likewise for q, which a solver gives less exactly
    # A curve that rises at all is positive for every q > 0, and that is enough to ignite a module in which a
    # vanishing seed grows. Rounding can lose so small a value, so cascades pass on at least this much.
    faintest: float = 1e-100
    least_logarithm: float = -200  # of a density; arithmetic on what underflows is slow


@dataclass(frozen=True)
class Sums:
    """How far the sums over degree go term by term, and how finely they interpolate beyond."""

    terms: int = 14  # of each polynomial, in q and in log k; enough for double precision on the meshes used
    any_response: int = 4096  # the degree up to which any F is summed; the cost is its square
    slow_gamma: float = (
        4  # below it, degrees beyond the tables may add more than 1e-10 to the slope at q = 0,
    )
    listed_for_slope: int = 2**17  # which is then summed to this degree,
    far_degree: float = 1e15  # and integrated to this one,
    slope_points: int = 20_000  # at so many points
    any_step: int = 16384  # the same for a sharp threshold, whose cost is linear
    endless: int = 2**40  # stands for an infinite degree where a power of two is needed
    step_exact: int = 256  # below this degree, a sharp threshold's B_k is too uneven in k to interpolate
    gaussian_exact: int = 64
    exact_neighbours: int = 16  # and so it is until a node needs, and can spare, this many neighbours
    exact_deviations: int = 4  # or until the thresholds' deviation spans this many
    offset_digits: float = 13.5  # to which B_k is interpolated in a threshold's rounding offset
    offset_spread_degree: int = 2**25  # beyond it, the offset's mean alone gives those digits
    core_deviations: float = 0.5  # of m / k, on either side of a threshold, that one polynomial spans
    cell_terms: int = 6  # of a polynomial in k over one of a block's
    cells: int = 64  # equal parts
    series_radius: float = 0.1  # below it, log(1 + u) - u cancels, and is summed as a series
    alias_deviations: float = 9  # how far away the trapezoid rule's aliases of a Gaussian fall
    frequency_deviations: float = 8.5  # where its characteristic function drops below rounding


@dataclass(frozen=True)
class Solver:
    """The climb to the least fixed point, and the enclosure of all the others."""

    last_step: float = 1e-13  # relative, of a time course or a branching process that has come to rest
    plain_steps: int = 3  # before each long one,
    width_per_plain_step: int = 24  # and one more for each so many diagonals of the matrix that it solves
    ascent_rounds: int = 300  # and as many again for every four modules that a cascade may have to cross
    ascent_patience: int = 200  # times as many, where a state is needed and a bound will not do
    sweep_steps: int = 6  # of Newton's method from the last grid point, before one is climbed after all
    between_heartbeats: int = 2**16  # entries of the mixing matrices of the maps that are climbed at once
    traced_steps: int = 2**24  # under JAX, which has no long steps; enough to 1e-12 from a fold
    first_box: float = 0.01  # in which a long step bounds the slopes
    largest_box: float = 0.25
    regulariser: float = 1e-14  # on the diagonal of I - G', which is exactly singular where G(q) = q
    contracting: float = 2e-13  # a spectral radius must be this far below 1 to count as contracting
    most_modules: int = 4  # for all fixed points: there can be 3^d, and the boxes multiply faster still
    most_boxes: int = 400  # for each of those 3^d; more means a continuum of fixed points
    small_box: float = 1e-7  # is left to Newton's method; also the distance at which two points are one
    box_slack: float = 1e-14  # added to every bound that the tables give, for rounding
    newton_steps: int = 8  # from a small box, where convergence is already quadratic
    newton_residual: float = 1e-13
    descent_steps: int = 300  # from q = 1, which need only come within Newton's reach


@dataclass(frozen=True)
class OwnEquations:
    """A `System` that is only a JAX function, whose slopes are known just where they are evaluated."""

    widest_box: float = 0.02  # in q, over which a few samples are taken to show the range of G'
    slope_margin: float = 0.5  # by which that range is widened, as a share of itself
    unknown_slope: float = 1e6  # stands for a slope that the samples have missed
    slow: float = 0.6  # plain steps that shrink by less than this factor call for a long one
    retreat: int = 8  # the factor by which a step that went too far is shortened
    rounding: float = 1e-13  # what a sum over degree may leave of a value that should be 0 or 1,
    float32_rounding: float = 1e-6  # and with constants in single precision
    slack: float = 1e-9  # by which a value may leave the unit box, as under a law that was cut off,
    slope_slack: float = 100  # and so many times that for a negative slope
    inside: float = 1e-13  # where G' is taken for q = 0 and 1, at which JAX's binomials have no derivative
    regulariser: float = 1e-13  # keeps I - G' invertible in a long step
    test_states: int = 128  # on the diagonal of the box, and as many off it
    test_distances: tuple[float, float, int] = (1e-9, 3e-3, 14)  # of more, from the diagonal's ends
    symmetry_states: int = 128  # at which entries that look alike must have equal images
    at_once: int = 64  # evaluations in one call of compiled code,
    entries_at_once: int = 2**18  # or fewer, for so many entries of their Jacobians


@dataclass(frozen=True)
class Wirings:
    """Direction, weights, correlations and cliques, whose sums over degree mostly have to end."""

    tail: float = 1e-12  # the share of a law's edge ends that may lie beyond the last degree,
    lost_tail: float = 1e-10  # and what is put up with as its parameters move
    laws_tried: int = 5  # values in the range of such a parameter, to see how far its law reaches
    degree_margin: float = 1.5  # times the degrees, where JAX does not know the values of a law
    degrees_together: int = 4  # their number is a multiple of this, so that less is compiled
    least_gamma: float = 3  # below it, degrees past the tables add over 1e-12 to a directed g'(0)
    cliques: int = 255  # the last degree, whose cube is the cost,
    cliques_alone: int = 2047  # or its square, in a lone module
    disorder: float = 1e-12  # by which rounding may let T_n rise with n
    weighted: float = 2e8  # the last degree squared, times the sums of weights: the cost of G,
    directed_weighted: float = 2e10  # and with direction that of F, which is computed once
    most_entries: int = 2**24  # of any one array
    maps_held: int = 64  # by a search at one time, each with its own arrays
    rare_total: float = 1e-14  # the chance of the sums of weights that are left out,
    chernoff_rates: tuple[float, float, int] = (0.01, 100, 40)  # by the best of the bounds at these rates
    most_units: int = 10**12  # of a weight; finer ratios are rounded
    tie: float = 1e-12  # a share of the weight that is this near a threshold, relatively, equals it
    chord: float = 1e-7  # relative, across which dG/dp is taken where it only steers,
    least_scale: float = 0.01  # of a parameter near 0
    same_slope: float = 1e-5  # relative, on the two sides of a value at which G has no kink
    classes_at_once: int = 2**20  # of all the maps of a sweep that share their tables


@dataclass(frozen=True)
class Sweep:
    """Going along a line of a grid, from each final state to the next."""

    levels: tuple[float, float, int] = (0.05, 0.95, 7)  # of q, at which G shows whether it rises or falls,
    visible: float = 1e-6  # if it moves by this much
    stable: float = 0.95  # the spectral radius up to which a state is foreseen
    order: int = 6  # of the polynomial that foresees it
    newton_steps: int = 4
    last_step: float = 1e-8  # leaves only rounding in q. The spectral radius is the one from before it


@dataclass(frozen=True)
class Search:
    """The search for transitions. Widths of intervals are shares of the parameter's highest value."""

    resolution: float = 1e-4  # the smallest jump of q that is sure to be found
    first_intervals: int = 16
    most_intervals: int = 4096  # at one depth; more are left undecided
    narrowest: float = 1e-12  # rounding in G blurs a fold by nearly as much
    around_fold: tuple[float, ...] = (4e-13, 1e-8, 1e-4)  # the cuts on either side of an expected fold
    cusp_values: int = 33  # across the narrowest intervals, between two of which a small jump must lie
    indistinct: float = 1e-10  # transitions closer than this count as one
    bulge: float = (
        0.02  # the relative distance of g from its chord in the parameter, where a parabola will do
    )
    least_probe: float = 1e-6  # the lowest q at which that is looked at
    costly_stride: int = 6  # where G is costly, only one in so many values of q is looked at,
    costly_width: float = 1 / 200  # and an interval below this share of the range is not enclosed
    root: float = 1e-15  # Brent's method stops at rounding
    newton_reach: float = 0.05  # in q and in the range: a fold that lies further from its guess is another
    crossing_width: float = 1e-6  # to which a smooth rise to a global cascade is placed, for a note
    small_jump: float = 0.05  # below which a jump is told from a cusp's steep rise
    marginal: float = 1e-3  # the distance of an eigenvalue from 1 within which a state is surely at a fold
    chord: float = 1e-6  # relative, of a difference of slopes where JAX may not be called
    nudge: float = 1e-3  # along a fold's null vector: past the marginal point, and short of the next one
    few_seeds: float = 1e-6  # a share that shows whether vanishing seeds grow, where that is marginal
    look_ahead: float = 1e-5  # from q = 0, to see which way G curves: at 0 itself it may be singular
    step_resolution: float = 0.05  # nearly every step of a stepwise parameter moves q a little
    same_state: float = 1e-6  # at two values of such a parameter, so that nothing lies between
    ratio_width: float = 1e-9  # a bracket on a threshold this narrow holds one ratio m / k that matters
    monotone_values: int = 33  # to start from; the states at two values enclose those between
    most_values: int = 257  # of a stepwise parameter that may move the final state either way
    path_points: int = 512  # between the two states of a step, at which instability is looked for
    intervals_at_once: int = 16  # that the search for mu_c cuts up together, from the left
    most_rounds: int = 1000  # of that search; each gains a digit or drops an interval
    before_tie: float = 0.999  # a share that is still one half at this much of mu_c is a tie, and no crossing


@dataclass(frozen=True)
class Continuation:
    """Following a curve. All unknowns are scaled to [0, 1], and angles are in radians."""

    scale_values: int = 9  # across a range, at which a message's share of the links is looked at
    least_scale: float = 0.01  # of a message, so that it keeps its digits
    longest_step: float = 0.02  # so that a drawn branch looks smooth
    careful_step: float = 0.005  # the first, and any near a cusp, where a long one could hide two folds
    most_careful_step: float = 5e-4  # in its place, for a branch whose special points could not be refined
    near_fold: float = 0.03  # the distance of an eigenvalue from 1 at which steps become careful
    short_step: float = 1e-3  # may turn more, to get round a kink
    shortest_step: float = 1e-10
    most_steps: int = 20_000
    turn: float = 0.15  # in a long step; more may be a hop to another branch
    short_turn: float = 0.5
    kink_turn: float = 1.5  # in a step as short as `crossing`
    straight: float = 0.998  # the cosine of a turn so slight that the next step may be longer
    through_crossing: float = 0.9  # the cosine that keeps a step on its own branch at a crossing
    closed_loop: float = 0.05  # passing the start within this share of a step closes the curve,
    same_way: float = 0.8  # if the cosine between the tangents is above this
    along_parameter: float = 0.7  # a tangent's last component, from which a step holds that parameter fixed
    newton_steps: int = 20
    dampings: tuple[float, ...] = (1, 0.5, 0.25, 0.06)
    solved: float = 1e-15  # a residual at which Newton's method stops at once
    stagnant: float = 1e-12  # and one that is accepted if it no longer falls
    no_step: float = 1e-13
    singular: float = 1e-7  # the least singular value at which a curve has a direction
    crossing: float = 2e-6  # branches that pass closer than this are taken to cross
    clear_of_crossing: float = 2e-4  # the spacing of the points from which a crossing is interpolated
    beside_crossing: float = 1e-5  # here rounding alone can carry an eigenvalue past 1 and back
    on_edge: float = 1e-11  # of a parameter's range; also the accuracy of a special point along its step
    near_edge: float = 1e-6  # a curve that stalls here has ended, as the equations may be singular there
    inside_edge: float = 1e-9  # where dG/dp is taken at an end: top-degree seeds have an infinite one at 0
    most_correction: float = 20  # in steps; Newton's method has then crossed a step in G to another branch
    parallel: float = 1e-9  # a tangent's component that leads nowhere
    same_point: float = 1e-7  # near a crossing, rounding moves q by this much
    same_branch: float = 1e-6  # between two solutions that were found separately
    near_chord: float = 0.3  # the share of its length by which an arc may leave its chord
    complex: float = 1e-7  # the imaginary part from which an eigenvalue is not a real one, rounded
    multiple: float = 1e-9  # eigenvalues, or the points at which they pass 1, that symmetry makes equal
    saturated: float = 1 - 1e-10  # a start above this is put at 1, where G is exact
    at_rest: float = 1e-3  # the speed in the plane of parameters below which a fold curve has a cusp


@dataclass(frozen=True)
class Diagrams:
    """Where branches are looked for, and how their points are labelled. Places are shares of the range."""

    slices: int = 32  # at whose boundaries all fixed points are found
    halvings: int = 20  # more toward the low end, since weak coupling has states on very different scales
    last_slice: float = 1 - 1e-4  # just inside: a range often ends where the model is degenerate
    near_start: float = 0.02  # in q, of a fixed point to the state that a user gives for it
    regular_start: float = 1e-5  # its least `regularity`; nearer to a crossing, rounding picks the branch
    beside_split: float = 1e-3  # for short branches that leave a branch point
    lines: tuple[float, ...] = (0.5, 0.27, 0.73, 0.04, 0.96, 0.002, 0.998)  # on which fold curves start
    special_eigenvalue: float = 1e-7  # from 1, at a point that was solved for an eigenvalue of 1
    least_quadratic: float = 1e-6  # of a fold that is not degenerate,
    least_unfolding: float = 1e-7  # and its w dG/dp, over the whole range
    boundary: float = 1e-7  # the accuracy of a fold curve's lowest point, and of its changes of role
    kink_degrees: int = 1000  # up to which the kinks of top-degree seeding are marked
    least_kink: float = 1e-12
    beside_ratio: float = 1e-12  # how far to either side of a ratio m / k a staircase is solved
    ratios: int = 60  # the heaviest, among the degrees up to
    ratio_degrees: int = 200
    most_levels: int = 600  # of a staircase; each costs new tables


@dataclass(frozen=True)
class Autodiff:
    """Derivatives in the parameters. JAX fixes the length of a sum before it knows their values."""

    grids: tuple[int, ...] = (2**8, 2**10, 2**12, 2**14, 2**17)  # few lengths, so that little is compiled
    small_grids: tuple[int, ...] = (2**6, 2**7)  # where dG/dp steers many steps, and costs the grid's square
    degree_margin: int = 4  # for unknown values, this many times the degrees that the model needs,
    cheap_grid: int = 2**14  # or this many where most are interpolated, and so cost little
    rough_grid: int = 2**12  # beyond it, the nearest class stands for a cut-off where dG/dp only steers
    cheap_terms: int = 2**10  # degrees that are quickly summed one by one
    sd_margin: int = 2  # by which an unknown sd may fall below the model's, at least
    overflow: float = 1e-12  # the share of the edge ends that may lie beyond the grid of degrees
    inside: float = 1e-15  # a binomial's logarithm has no derivative at q = 0 or 1
    kink: float = 1e-9  # relative: a parameter this close to a kink is at it
    least_scale: float = 1e-3  # for that, of a parameter near 0
    tied_ends: float = 1e-12  # relative: two modules with as many edge ends
    stable: float = 1e-9  # a spectral radius closer to 1 leaves dq/dp with too few digits


@dataclass(frozen=True)
class TimeCourse:
    """The integration of dq/dt, with time in units of 1 / rate."""

    relative: float = 1e-10
    absolute: float = 1e-12  # as a share of the seeds, which may be few,
    least_seeds: float = 1e-30  # or none
    longest: float = 1e7  # a cascade that is still creeping then is at a transition
    shortest: float = 1e-9  # the integrator needs some interval, though nothing moves


@dataclass(frozen=True)
class Finite:
    """The chance of a cascade on a finite network."""

    grid_points: int = 257  # in q. They only find a bottleneck; its margin is then summed afresh
    step_degrees: tuple[int, float] = (1024, 1.01)  # all degrees up to here, and then each so much higher
    smooth_degrees: tuple[int, float] = (192, 1.1)  # fewer, where each costs a sum and B_k is smooth in k
    absent_hubs: float = 0.003  # so many nodes are expected above the last degree that is summed,
    rare_hubs: float = 0.1  # and above that of a rare hub
    deviations: float = 3.3  # by which a bias of 1 moves G: a normal law exceeds that once in 2,000 times
    rare: float = 0.002  # the chance with which a sum of a few terms may exceed it
    steps: int = 20_000  # of a cascade. Within a hair of a fold it may need more, and then counts as stuck
    settled: float = 1e-8  # relative
    halvings: int = 12  # of the range of the bias
    jump: float = 0.01  # of the range of q. With no jump, the last halving moves q by far less
    push: float = 0.1  # the bias that takes a cascade through a bottleneck, beyond the least that does
    speeding: float = 3  # times its slowest step: the cascade has left the bottleneck
    newton_steps: int = 6  # to the bottom of a bottleneck,
    located: float = 0.01  # until the margin is within this share of its depth from the least
    faint: float = 1e-9
    taken_off: float = 0.05  # the q from which the map follows a cascade, in place of the branching process
    well_on: float = 0.1  # the q at which it must still be growing, if it is already global by then
    first_values: int = 33  # of a parameter, at which the chance is first tried
    close: float = 1e-7  # the share of its range to which a level of the chance is found


@dataclass(frozen=True)
class RangeOfChance:
    """Where its formulas hold. `tests/chances.py` sets them against simulation; they change no number."""

    repeated: float = 0.02  # the share of the edge ends in loops and repeats, before those are rewired
    deviations: float = 2.5  # of the map's noise, within which no other place may decide
    negligible: float = 0.01  # a chance that no further obstacle changes much
    visible: float = 0.02  # a change in the chance
    stable: float = 0.8  # the spectral radius up to which no fold is near,
    steeper: float = 0.02  # and by which it may otherwise exceed that at the place which decides
    hub: float = 0.5  # what a rare hub adds to a margin, in standard deviations,
    dip: float = 1.0  # the shift at a bottleneck,
    dip_at_edge: float = 0.3  # that at the edge of being global, which grows without bound toward a fold,
    rewired: float = 1.0  # and the links that are rewired
    flattening: float = 0.35  # of a bottleneck within its noise. Near a cusp it is no parabola
    units: float = 10  # edge ends or nodes in one standard deviation
    clear_of_critical: float = 30  # (growth - 1)^3 times the edge ends, over the offspring's mean square
    microscopic: float = 0.02  # the share of a module's edge ends up to which a cascade counts as small


@dataclass(frozen=True)
class Targeting:
    """The cheapest seeding by degree."""

    single_degrees: int = 1024  # that have a chance each of their own. Higher ones share it in groups,
    group_ratio: float = 1.01  # each this much further out
    tail_ratio: float = 1.1  # of the ranges in which seeds past the listed degrees are priced
    negligible: float = 1e-18  # a share of the nodes below the first of those degrees
    hardly_any: float = 1e-12  # if this uniform share goes global, then to rounding any positive one does,
    vanishing: float = 1e-9  # and this one stands for them
    least_push: float = 1e-14
    least_share: float = 1e-30  # that is tried: hubs have far more than their share of the edge ends
    depth_ratio: float = 1.15  # to which a trap's depth is found; the error shrinks as much in each round
    share_ratio: float = 1 + 1e-9  # likewise for the critical share of uniform or top-degree seeds
    pushes_at_once: int = 15  # they share their tables,
    seedings_at_once: int = 2  # where each seeding needs its own
    probe_entries: int = 2**14  # of their Jacobians together, so fewer are tried among many modules
    margin: float = 1e-8  # relative: by so much a seeding clears its traps, so that it is really global
    feasible: float = 1e-10  # the tolerance of the linear programs, well inside that margin
    least_effect: float = (
        1e-13  # of a whole group of degrees on a constraint, below which only its price decides
    )
    least_rate: float = 2e-9  # the solver drops smaller coefficients
    most_price: float = 1e12  # per unit of effect; far higher ones upset the solver
    tie: float = 1e-7  # relative, between a group's price and what it is worth
    gap: float = 1e-7  # relative, between the cost and its lower bound, that ends the search
    notable_gap: float = 1e-5  # and one that the user is told of
    negligible_saving: float = 1e-6  # relative, for which uniform or top-degree seeding is not given up
    rare_hubs: float = 1e-3  # the share of the nodes, of highest degree, on which it is risky to rely
    most_branchings: int = 150
    most_demands: int = 40  # of one descent, whose margin grows meanwhile to make it end,
    margin_growth: float = 1.4  # by this factor each time
    most_descents: int = 4  # each from where the last ended
    least_interest: float = 1e-12  # that the active share takes in any module, so that no weight is 0
    rarest: float = 0.01  # the formula for the chance says nothing of rarer failures or successes
    allowance: float = (
        0.15  # for that formula's error, in standard deviations of the margin: 0.9 becomes 0.924
    )
    of_one_seed: float = 0.02  # to this part of a seed, the formula for the chance sets their amount
    least_part: float = 1e-6  # of `most_multiple`, that is tried as the part of the seeds that counts
    most_multiple: float = 10  # of Chernoff's parts, so that it may be the hubs alone that are discounted
    hardly_needed: float = (
        0.01  # if this part of some seeds goes global in theory, they have only to take off
    )


@dataclass(frozen=True)
class Passing:
    """Message passing on a given network. Work is counted in messages read."""

    tolerance: float = 1e-10  # of a message
    slowest: int = 1000  # the most steps to come that a slow approach is allowed for
    negligible: float = 1e-30  # the chance of a count of a hub's active neighbours that is left out
    batch: int = 64  # nodes that are updated together
    hub: int = 128  # a node with more inputs is a hub,
    leaf: int = 32  # and they are taken in groups of this many
    rounding: float = 1e-14  # a smaller difference of chances says nothing
    sweeps: int = 100  # the work of a round, after which chains are solved, in passes over the whole network
    rounds: int = 500
    between_heartbeats: int = 2**21  # also the least work of a round, so a small network comes near a fold


ROUNDING, SUMS, SOLVER, OWN, SEARCH = Rounding(), Sums(), Solver(), OwnEquations(), Search()
FINITE, RANGE, TARGETING, WIRINGS, SWEEP = Finite(), RangeOfChance(), Targeting(), Wirings(), Sweep()
# For a finite network, whose noise hides the last digits of a cost.
ROUGH_TARGETING = Targeting(margin=1e-4, gap=1e-3, notable_gap=2e-3, most_branchings=30, most_descents=2)
CONTINUATION, DIAGRAMS, AUTODIFF, TIME_COURSE = Continuation(), Diagrams(), Autodiff(), TimeCourse()
PASSING = Passing()
