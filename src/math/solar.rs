//! Where the sun stands for a place and a time, to about a hundredth of a degree in this century.
//!
//! The formulas are the Astronomical Almanac's for low precision.

use glam::DVec3;

/// A day of the Gregorian calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: i32,
    pub month: i32,
    pub day: i32,
}

impl Date {
    /// The days from the first of January 2000 to this one.
    fn days_since_2000(self) -> i32 {
        // A year that is counted from March has its leap day last.
        let (year, month) = if self.month < 3 { (self.year - 1, self.month + 9) } else { (self.year, self.month - 3) };
        let leap_days = year / 4 - year / 100 + year / 400;
        365 * year + leap_days + (153 * month + 2) / 5 + self.day - 730_426
    }
}

/// The unit direction to the sun, with east along +X, up along +Y and north along -Z. Angles are degrees, and `hours`
/// count from the date's midnight in universal time.
pub fn direction_to_sun(latitude: f64, longitude: f64, date: Date, hours: f64) -> DVec3 {
    let days = f64::from(date.days_since_2000()) - 0.5 + hours / 24.0;
    let mean_longitude = 280.460 + 0.985_647_4 * days;
    let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
    let on_ecliptic = (mean_longitude + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin()).to_radians();
    let obliquity = (23.439 - 4e-7 * days).to_radians();
    let right_ascension = (obliquity.cos() * on_ecliptic.sin()).atan2(on_ecliptic.cos());
    let declination = (obliquity.sin() * on_ecliptic.sin()).asin();

    let sidereal_time = (280.460_618_37 + 360.985_647_366_29 * days + longitude).to_radians();
    let hour_angle = sidereal_time - right_ascension;
    let (sin_latitude, cos_latitude) = latitude.to_radians().sin_cos();
    let towards_meridian = declination.cos() * hour_angle.cos();
    DVec3::new(
        -declination.cos() * hour_angle.sin(),
        sin_latitude * declination.sin() + cos_latitude * towards_meridian,
        sin_latitude * towards_meridian - cos_latitude * declination.sin(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sun_stands_where_the_solar_position_algorithm_has_it() {
        // The worked example of I. Reda and A. Andreas, NREL/TP-560-34302: Golden, Colorado, at 12:30:30 in zone -7.
        let sun = direction_to_sun(39.742_476, -105.1786, Date { year: 2003, month: 10, day: 17 }, 19.508_333);
        let zenith_angle = sun.y.acos().to_degrees();
        let azimuth = sun.x.atan2(-sun.z).to_degrees().rem_euclid(360.0);
        assert!(
            (zenith_angle - 50.111_62).abs() < 0.03 && (azimuth - 194.340_24).abs() < 0.03,
            "{zenith_angle} {azimuth}"
        );
    }
}
