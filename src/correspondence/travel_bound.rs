//! The least travel that a strain and a shuffle can cause together. Every bound of the search rests on this.
//!
//! An atom at `x` in a ball of radius `R` moves by `E x + ρ`, where `E = U − I` is the strain and `ρ` its shuffle.
//! Let `g` be the mean of `|E x|` over the ball, the *strain score*, and `a = g / ⅜`. Then
//!
//! ```text
//! mean |E x + ρ| ≥ H(a, |ρ|),   where H(a, r) = a (⅜ + ¾ u² − ⅛ u⁴) for u = r / a < 1, and r beyond.
//! ```
//!
//! 1. A length is twice its mean projection on all directions `n`.
//! 2. Along `n`, the ball's points move by `w s + n·ρ`, where `w = R |E n|`, and `s` has the density `¾ (1 − s²)` on
//!    `[−1, 1]`. Integrating over `s`, the mean size of that is `H(w, |n·ρ|)`.
//! 3. `H` is a mean of absolute values of linear functions, so it is convex. By Jensen's inequality its mean over `n`
//!    is at least `H(mean w, |ρ| / 2)`.
//! 4. With `ρ = 0`, step 2 gives `g = 2 · ⅜ mean w`, so `mean w = a / 2`. And `2 H(a / 2, r / 2) = H(a, r)`.
//!
//! It is an equality where all the strain lies along the shuffle. Since `H(a, r) ≥ H(a, 0) = g`, **no map travels less
//! than its strain score**. Since `H` is convex in `r`, the bound also holds for the mean `|ρ|` of a cell's atoms.

/// The mean of `|s|` in step 2. So a strain `ε` along one axis has a score of this times `R |ε|`, and no strain with
/// that `ε` among its three has less.
pub const MEAN_HEIGHT_IN_BALL: f64 = 3.0 / 8.0;

/// The mean of `|x|` over a ball, as a share of its radius. A change of that radius by `ΔR` costs a travel of at least this times `ΔR`.
///
/// The strain score is `¾ R mean |E n|`, and `|E n| ≥ n·E n`, whose mean is `tr E / 3`. The mean of the stretches is at least their
/// geometric mean, so `tr E / 3 ≥ ∛det U − 1 = ΔR / R`.
pub const MEAN_RADIUS_IN_BALL: f64 = 3.0 / 4.0;

/// The quick cost `√(g² + |ρ|²)` is at most this times an atom's travel.
///
/// The travel is at least `H`, so the ratio is at most `√((⅜)² + u²) / (⅜ + ¾ u² − ⅛ u⁴)`. That is greatest at `u = 0.535`, where it is
/// 1.1276. Beyond `u = 1` it is `√((⅜)² + u²) / u`, which falls from 1.07.
pub const HYPOT_OVER_TRAVEL: f64 = 1.128;

/// A lower bound on what a shuffle of `√square` Å adds to the strain score: `H(a, r) − ⅜ a`, in Å.
///
/// That falls as `a` rises, so it stays a bound with `a` raised to `least_a`.
pub fn added_by_shuffle(strain_score: f64, square: f64, least_a: f64) -> f64 {
    let a = (strain_score / MEAN_HEIGHT_IN_BALL).max(least_a);
    let u_squared = square / (a * a);
    if u_squared < 1.0 { a * u_squared * (0.75 - u_squared / 8.0) } else { square.sqrt() - MEAN_HEIGHT_IN_BALL * a }
}

/// The longest mean shuffle that a map can have within `travel` Å: `H(a, r) = travel`, a quadratic in `u²`, solved for `r`.
pub fn shuffle_within(travel: f64, strain_score: f64) -> f64 {
    let a = strain_score / MEAN_HEIGHT_IN_BALL;
    if travel >= a {
        return travel;
    }
    a * (3.0 - (9.0 - 8.0 * (travel - strain_score).max(0.0) / a).sqrt()).sqrt()
}
