package libm

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPowersOfTenAreExact(t *testing.T) {
	for n := -22; n <= 22; n++ {
		want, err := strconv.ParseFloat(fmt.Sprintf("1e%d", n), 64)
		require.NoError(t, err)
		require.Equal(t, want, Pow(10, float64(n)))
		require.Equal(t, float64(n), Log10(want))
	}
}

// The wanted values are Redis's.
func TestLastDigit(t *testing.T) {
	for want, got := range map[string]float64{
		"9.9999999999999995e+32": Pow(10, 33),
		"2.5937424601000023":     Pow(1.1, 10),
		"0.81225239635623558":    Pow(0.5, 0.3),
		"3.4364476540328197":     Pow(1.0001, 12345),
		"2.7182818284590451":     Exp(1),
		"1.6052280551856116e-09": Exp(-20.25),
		"2.3025850929940459":     Log(10),
		"9.9999995058387044e-08": Log(1.0000001),
		"0.69897000433601886":    Log10(5),
		"1.2246467991473532e-16": Sin(3.141592653589793),
		"-0.50636564110975879":   Sin(100),
		"0.54030230586813977":    Cos(1),
		"-0.8011436155469337":    Cos(-2.5),
		"0.99999999999999989":    Tan(0.7853981633974483),
		"1.4288992721907328":     Atan(7),
		"0.083141231888441233":   Atan2(1, 12),
		"0.00044721359910904126": Acos(0.9999999),
		"1.5260712396261631":     Asin(0.999),
	} {
		require.Equal(t, want, strconv.FormatFloat(got, 'g', 17, 64))
	}
}

func TestSpecialValues(t *testing.T) {
	inf := math.Inf(1)
	for _, invalid := range []float64{Sqrt(-1), Log(-1), Pow(-1, 0.5), Mod(1, 0), Sin(inf), Cos(inf), Tan(inf)} {
		require.True(t, math.IsNaN(invalid) && math.Signbit(invalid))
	}
	require.Equal(t, []float64{-inf, -inf, inf, 0, inf, 1, -8, 0}, []float64{
		Log(0), Log10(0), Exp(710), Exp(-inf), Pow(2, 1024), Pow(0, 0), Pow(-2, 3), Log(1),
	})
}

// The wanted values are Redis's.
func TestLastDigitAtTheEndsOfTheRange(t *testing.T) {
	for want, got := range map[string]float64{
		"9.9999999999999994e+304": Pow(10, 305),
		"1e+308":                  Pow(10, 308),
		"1.0000000000000001e-295": Pow(10, -295),
		"8.9884656743115795e+307": Pow(2, 1023),
		"4.9406564584124654e-324": Pow(2, -1074),
		"1.7946165138991433e+308": Exp(709.781),
		"1.7976699566638014e+308": Exp(709.7827),
		"+Inf":                    Exp(709.783),
	} {
		require.Equal(t, want, strconv.FormatFloat(got, 'g', 17, 64))
	}
	require.Equal(t, -Pow(10, 305), Pow(-10, 305))
	require.Equal(t, 1e305, Pow(1e305, 1))
}
