"""Lists the words that headers use. `names.py` and `kinds.py` match names against them."""


def _pairs(text: str) -> list[tuple[list[str], list[str]]]:
    """Parse `a b: c, d: e` into pairs of words for the endpoints: ([a, b], [c]), ([d], [e])."""
    sides = (pair.split(":") for pair in text.split(","))
    return [(first.split(), second.split()) for first, second in sides]


SOURCES = "source src from start tail origin sender out".split()
TARGETS = "target dst dest destination tgt trg to end head receiver recipient in".split()

# These are whole names of the source and the target, the likeliest first.
USUAL_ENDPOINTS = [
    (SOURCES, TARGETS),
    *_pairs("user followee followed following leader account: follower, u: v"),
]

# The names of the source and the target may differ in these words alone, as in from_bank,to_bank.
OPPOSITES = [
    ([*SOURCES, "orig", "init", "departure", "dep"], [*TARGETS, "term", "arrival", "arr"]),
    *_pairs("1: 2, a: b, x: y, left first: right second"),
]

# Something passes from the first of these to the second, in whatever order a file has them.
TRANSFER_ENDPOINTS = _pairs(
    """payer: payee, send sent sending sender: receive received receiving recv rcv,
    caller calling: callee called, originator remitter: beneficiary, exporter: importer,
    pickup: dropoff"""
)

# Some subjects have their own words for the endpoints. The file's order gives the direction.
FIELD_ENDPOINTS = TRANSFER_ENDPOINTS + _pairs(
    """home host: away visitor visiting guest road, winner winning: loser losing, white: black,
    attacker killer aggressor: defender victim, passer: receiver,
    ego respondent nominator: alter nominee,
    pre presynaptic: post postsynaptic, bait predator consumer: prey resource,
    regulator tf: target regulated, upstream: downstream, ligand: receptor,
    reporter reporting: partner, buyer: seller,
    supplier donor giver provider: recipient receiver customer buyer client,
    lender creditor: borrower debtor, acquirer: acquired target,
    citing: cited, parent: child, predecessor: successor, subject: object,
    mentor advisor: mentee advisee, inviter referrer: invitee referee referred,
    rater: ratee, truster trustor: trustee, infector: infectee"""
)

# These name the column of ids in a table of nodes, the likeliest first.
NODE_COLUMNS = ("id", "node")
# These stems are numbered to name the endpoints, as in node1,node2 or gene_a,gene_b.
NUMBERED = "node vertex v n id user person protein gene actor author numeric col column c x".split()

# These words add nothing to a name: from_user_id means `from`.
FILLERS = "id ids node nodes vertex name key index idx user account label".split()

# These names of endpoints can also name a start and an end in time.
TIMELY = "start end in out from to".split()

# The names of weights, times and labels end in these words.
MEASURES = set(
    """weight value amount amt score rating count cost price length distance capacity
    time timestamp ts date datetime day hour month year week duration at when epoch
    type kind relation relationship layer category class status sign port balance
    lat lon lng latitude longitude bytes packets degree age gender sex
    quantity qty units total subtotal sum fee fees tax discount rebate revenue profit margin salary
    usd eur gbp volume size rate ratio percent pct probability prob frequency freq
    scores points pts goals runs votes stars minutes seconds""".split()
)

# These words are likelier to head a column than to be a node.
HEADINGS = {
    *SOURCES,
    *TARGETS,
    *FILLERS,
    *"""followee followed following leader follower follows friend person page neighbor neighbour
    parent child citing cited caller callee left right first second author coauthor hero weight
    contact""".split(),
}

# These are kinds of node. The words between two commas may all mean one kind.
KINDS = [
    kind.split()
    for kind in """user uid person people member account customer client player student teacher
    author actor actress director employee reviewer reader viewer visitor listener voter patient
    doctor developer contributor editor inventor researcher investor shopper participant,
    item iid product sku asin book isbn movie film anime show video game app song track,
    page article paper publication document doc patent url website, album, artist, playlist,
    post tweet comment message thread question answer review, tag hashtag keyword topic genre,
    word token, recipe, ingredient, joke, ad advert campaign, news, photo image,
    company firm business organisation organization institution employer merchant store shop
    restaurant hotel school university hospital, group team club community forum subreddit board
    committee, channel, project repo repository package, event meeting session, course lesson,
    order basket cart invoice transaction, venue place location poi city, journal conference, bill,
    job, skill, device, card, listing, gene protein, drug compound chemical, disease diagnosis,
    symptom, pathway, plant, pollinator""".split(",")
]

# These name a node by its tie to the other endpoint, whose kind it shares, as in user_id,friend_id.
RELATIVES = {
    *SOURCES,
    *TARGETS,
    *"""node vertex friend follower followee followed following follows follow leader neighbor
    neighbour contact connection partner peer other parent child manager supervisor boss mentor
    colleague coauthor collaborator opponent spouse reference ref citation cited citing cites
    related similar next previous prev link linked dependency reply mention mentioned
    counterparty referrer""".split(),
}

# These words follow a kind without changing it: movie_title is a movie.
ID_WORDS = "id ids no nr num number key code idx index name title label".split()
