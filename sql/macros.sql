-- Expressions that several tables share.

-- The first of the month. This takes half the time of date_trunc.
create macro month_of(moment) as moment::date - (day(moment) - 1)::integer;

-- A month counts toward two periods: itself, and the whole record.
create macro periods_of(month) as ['all', strftime(month, '%Y-%m')];

-- A ratio that is NULL, not infinite, when there is nothing to divide by.
create macro ratio(numerator, denominator) as numerator / nullif(denominator, 0);

-- Sums from which a least-squares line follows. They add up, so any days or months can be pooled
-- without going back to the readings. Neither x nor y may be NULL.
create macro line_sums(x, y) as {
    n: count(*)::double, x: sum(x), y: sum(y), xx: sum(x * x), xy: sum(x * y), yy: sum(y * y)
};

create macro pooled(s) as {
    n: sum(s.n), x: sum(s.x), y: sum(s.y), xx: sum(s.xx), xy: sum(s.xy), yy: sum(s.yy)
};

-- The sum of squares about the mean. NULL where it is only rounding error, as for a constant.
create macro spread(n, total, squares) as
    case when squares - total * total / n > 1e-11 * squares then squares - total * total / n end;

create macro line_slope(s) as (s.xy - s.x * s.y / s.n) / spread(s.n, s.x, s.xx);

create macro line_intercept(s) as (s.y - line_slope(s) * s.x) / s.n;

create macro line_r2(s) as line_slope(s) * (s.xy - s.x * s.y / s.n) / spread(s.n, s.y, s.yy);

-- Student's t at 97.5 %, by its expansion about the normal's 1.96. Within 1 % from 2 degrees of
-- freedom up.
create macro t_975(df) as
    1.959964 + 2.372272 / df + 2.822499 / df ** 2 + 2.555850 / df ** 3 + 1.589534 / df ** 4;

-- Intervals rest on blocks of days, within which readings may be as dependent as they like. Each
-- block has a pull on the estimate, and a share of the information behind it. Where a few blocks
-- hold most of it, they count as that few.
create macro effective_blocks(share) as ratio(1, sum(share * share));

-- Half the width of a 95 % interval; NULL with too few blocks to tell. This is a jackknife: without
-- a block, the estimate would move by about pull / (1 − share).
create macro half_width(pull, share) as
    case when count(pull) >= 4 and effective_blocks(share) >= 3
        then t_975(effective_blocks(share) - 1) * sqrt(sum((pull / (1 - share)) ** 2))
    end;

-- Weather comes in spells, so blocks grow with the record: 4 days in a month, 14 in a year.
create macro block_of(date, first_date, n_days) as
    case when n_days >= 8 then (date - first_date) // round(0.75 * sqrt(n_days))::integer end;

-- A quarter of the month, from 0 to 3: a week that never straddles two months.
create macro week_of(date) as (day(date) - 1) * 4 // 31;

create macro weighted_mean(x, weight) as sum(weight * x) / sum(weight);

create macro weighted_products(a, b, weight) as
    sum(weight * a * b) - sum(weight * a) * sum(weight * b) / sum(weight);

-- Sums for the fits of y on t, and of s on t and g, over the rows that have a y.
create macro plane_sums(t, g, y, s) as {
    n: count(y),
    t: sum(if(y is null, 0, t)), tt: sum(if(y is null, 0, t * t)),
    g: sum(if(y is null, 0, g)), gg: sum(if(y is null, 0, g * g)), tg: sum(if(y is null, 0, t * g)),
    y: sum(y), ty: sum(t * y),
    s: sum(s), ts: sum(t * s), gs: sum(g * s)
};
