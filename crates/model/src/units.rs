use serde::{Deserialize, Serialize};

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $symbol:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)?;
                f.write_str(concat!(" ", $symbol))
            }
        }
    };
}

quantity!(
    /// A length.
    Millimetres,
    "mm"
);
quantity!(
    /// A conductivity.
    SiemensPerMetre,
    "S/m"
);
quantity!(
    /// An impedance.
    Ohms,
    "Ω"
);
quantity!(
    /// A current; positive when it enters the head.
    Amperes,
    "A"
);
quantity!(
    /// A current density.
    AmperesPerSquareMetre,
    "A/m²"
);
quantity!(
    /// An electric field.
    VoltsPerMetre,
    "V/m"
);

/// Ohm's law. Every current density that is worked out from a field, and the reverse, comes through here.
impl SiemensPerMetre {
    /// J = σE.
    #[inline]
    pub fn density(self, field: VoltsPerMetre) -> AmperesPerSquareMetre {
        AmperesPerSquareMetre(self.0 * field.0)
    }

    /// E = J/σ.
    #[inline]
    pub fn field(self, density: AmperesPerSquareMetre) -> VoltsPerMetre {
        VoltsPerMetre(density.0 / self.0)
    }
}
