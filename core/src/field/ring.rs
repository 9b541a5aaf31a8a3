//! Slow arithmetic on polynomials, from which the tables of the small fields are built.

/// The polynomials over GF(`prime`), modulo x^`degree` + `tail`. Each is written as the number whose
/// digits in base `prime` are its coefficients.
#[derive(Clone, Copy)]
pub struct Ring {
    pub prime: u32,
    pub degree: u32,
    pub tail: u32,
}

impl Ring {
    /// The number of elements.
    pub fn order(self) -> u32 {
        self.prime.pow(self.degree)
    }

    /// Every `a + b`, with one row for each `a`.
    pub fn sums(self) -> Vec<u8> {
        let order = self.order();
        let mut sums = Vec::with_capacity((order * order) as usize);
        for a in 0..order {
            for b in 0..order {
                sums.push(self.add_scaled(a, 1, b) as u8);
            }
        }
        sums
    }

    /// Every `a * b`, with one row for each `a`. It is `None` if two nonzero elements have the product
    /// zero, which happens exactly when the modulus is reducible.
    ///
    /// Each product follows from an earlier one of its row, by Horner's rule:
    /// `a * b = (a * (b / x)) * x + a * (the constant term of b)`.
    pub fn products(self) -> Option<Vec<u8>> {
        let order = self.order();
        let mut products = Vec::with_capacity((order * order) as usize);
        for a in 0..order {
            let row_start = products.len();
            products.push(0);
            for b in 1..order {
                let b_over_x = (b / self.prime) as usize;
                let constant_term = b % self.prime;
                let earlier = u32::from(products[row_start + b_over_x]);
                let product = self.add_scaled(self.times_x(earlier), constant_term, a);
                if product == 0 && a != 0 {
                    return None;
                }
                products.push(product as u8);
            }
        }
        Some(products)
    }

    /// `a + scale * b`, digit by digit.
    fn add_scaled(self, a: u32, scale: u32, b: u32) -> u32 {
        let mut sum = 0;
        for i in 0..self.degree {
            let place = self.prime.pow(i);
            let digit = (a / place + scale * (b / place)) % self.prime;
            sum += digit * place;
        }
        sum
    }

    /// `a * x`. The digit that leaves at the top comes back times `-tail`, which x^`degree` equals.
    fn times_x(self, a: u32) -> u32 {
        let shifted = a * self.prime;
        let top_digit = shifted / self.order();
        let lower_digits = shifted % self.order();
        self.add_scaled(lower_digits, self.prime - top_digit, self.tail)
    }
}
