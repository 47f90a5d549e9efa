-- The arithmetic of anniversaries, in whole days.
--
-- 1 January cuts each year from an anniversary into two halves. Half 2y runs from the anniversary in
-- year y to 31 December, and half 2y + 1 from 1 January to the eve of the next anniversary.
-- An anniversary is known by its `head`, the days before it in a common year, and by whether it is `late`,
-- that is, moved by a leap day. 29 February is late with the head of 28 February, so it falls on the 28th
-- in common years.

CREATE MACRO leap(y) AS (y % 4 = 0 AND (y % 100 <> 0 OR y % 400 = 0))::INTEGER;
CREATE MACRO is_late(anchor) AS (dayofyear(anchor) > 59)::INTEGER;
CREATE MACRO head_of(anchor) AS dayofyear(anchor) - 1 - is_late(anchor) * leap(year(anchor));
CREATE MACRO days_before(head, late, y) AS head + late * leap(y);
CREATE MACRO year_length(late, y) AS 365 + leap(y + late);

-- Days from the anniversary in the same calendar year; negative if it is yet to come.
CREATE MACRO since(head, late, day) AS dayofyear(day) - 1 - days_before(head, late, year(day));
CREATE MACRO half_of(head, late, day) AS 2 * year(day) - (since(head, late, day) < 0)::INTEGER;
CREATE MACRO into_half(head, late, day) AS
    CASE WHEN since(head, late, day) < 0 THEN dayofyear(day) - 1 ELSE since(head, late, day) END;

-- The days in one half, added over policies whose weights and weighted heads have these sums.
CREATE MACRO half_length(half, late, weight, heads) AS CASE
    WHEN half % 2 = 0 THEN weight * (365 + (1 - late) * leap(half // 2)) - heads
    ELSE heads + weight * late * leap(half // 2 + 1)
END;

CREATE MACRO age_last(born, day) AS year(day) - year(born) - (since(head_of(born), is_late(born), day) < 0)::INTEGER;
-- The nearest birthday changes six calendar months after the last one.
CREATE MACRO age_nearest(born, day) AS
    age_last(born, day) + (day >= born + to_months((12 * age_last(born, day) + 6)::INTEGER))::INTEGER;
