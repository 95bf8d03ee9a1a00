from hypothesis import strategies as st

from pyuima_robust.formula.functions import ONE_ARGUMENT

OPERATORS = ["+", "-", "*", "/", "^", "**", "&", "|"]


def formulas(functions=tuple(ONE_ARGUMENT)):
    """Random formulas in x, a and b, with few brackets so that precedence matters."""

    def grow(inner):
        return st.one_of(
            st.builds("{} {} {}".format, inner, st.sampled_from(OPERATORS), inner),
            st.builds(
                "({} {} {})".format,
                inner.map("({})".format),
                st.sampled_from(["<", ">=", "!="]),
                inner.map("({})".format),
            ),
            st.builds("{}({})".format, st.sampled_from(["", "-", *functions]), inner),
            st.builds("-{}".format, inner),
            st.builds("{}({}, {})".format, st.sampled_from(["pmax", "pmin"]), inner, inner),
            st.builds("ifelse({}, {}, {})".format, inner, inner, inner),
        )

    return st.recursive(
        st.sampled_from(["x", "a", "b", "2", ".5", "3L", "1e-1"]), grow, max_leaves=8
    )
