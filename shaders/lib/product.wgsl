// A long product as a fraction and a power of two. It cannot overflow, and one logarithm at the end is both faster
// and more accurate than a sum of many.

struct Product {
  fraction: f32,
  exponent: i32,
}

const ONE = Product(1.0, 0);

fn times(product: Product, value: f32) -> Product {
  let parts = frexp(product.fraction * value);
  return Product(parts.fract, product.exponent + parts.exp);
}

fn log_of(product: Product) -> f32 {
  return log(product.fraction) + f32(product.exponent) * log(2.0);
}
